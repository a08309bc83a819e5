"""The steps of pretraining, over a pool of people in which the oldest make room for new ones."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.utils.data import DataLoader

from sleepnet.core import SleepnetError
from sleepnet.data.batches.windows import Batch, Source, Window, collate
from sleepnet.dsp.threads import torch_threads
from sleepnet.io.output import to_json
from sleepnet.io.progress import track
from sleepnet.nn.augment import Augmentation
from sleepnet.nn.montage import BRAIN
from sleepnet.nn.network import Network
from sleepnet.stagers.network.batches import embed_batch
from sleepnet.stagers.network.stager import NetworkStager
from sleepnet.stagers.pretraining.people import People, keeps_features
from sleepnet.stagers.pretraining.progress import Progress

# All set by hand. The simulator varies gain, polarity and noise itself.
_AUGMENTATION = Augmentation(channel_dropout=0.3, tilt=0.1, contrast=0.1, jitter=0.1, warp=0.03)
_ALONE_WEIGHT = 0.5
_FIRST_PEOPLE, _POOL_PEOPLE = 48, 1200
_MONTAGE_EVERY = 8  # steps that show several channels at once
_ENCODER_EVERY = 3  # in the others the profile, which costs a third, learns alone
_REPORTS = 40
_MAY_BE_ZERO = ("workers", "weight_decay")


@dataclass(frozen=True)
class Budget:
    """The keys of `pretraining` in conf/pretrain.yaml."""

    steps: int
    people: int
    batch_epochs: int
    lr: float
    weight_decay: float
    workers: int

    def __post_init__(self) -> None:
        for key, value in asdict(self).items():
            whole, least = key not in ("lr", "weight_decay"), 0 if key in _MAY_BE_ZERO else 1e-12
            if type(value) not in ((int,) if whole else (int, float)) or not value >= least:
                kind = f"{'whole ' * whole}number {'above 0' if least else 'from 0 up'}"
                raise SleepnetError(f"pretraining.{key} is {value!r}. Give a {kind}.")

    def people_by(self, step: int) -> int:
        """How many have been drawn when `step` is taken."""
        first = min(_FIRST_PEOPLE, self.people)
        return first + (self.people - first) * (step + 1) // self.steps


def pretrain_network(
    stager: NetworkStager, budget: Budget, device: torch.device, workdir: Path | None
) -> None:
    """Train `stager` in place. With a `workdir`, a stopped run goes on to the same weights."""
    if stager.options["montage"]:
        raise SleepnetError(
            "Simulated people have no fixed montage. Pretrain with model.montage=null."
        )
    people, network = People(stager), stager.network.to(device)
    weights = [weight for weight in network.parameters() if weight.requires_grad]
    optimizer = torch.optim.AdamW(
        weights, budget.lr, weight_decay=budget.weight_decay, foreach=True
    )
    rates = torch.optim.lr_scheduler.OneCycleLR(
        optimizer, budget.lr, budget.steps + 20, pct_start=0.1
    )
    identity = to_json([stager.description(), asdict(budget) | {"workers": None}])
    parts = {
        "network": nn.ModuleDict(dict(network.named_children())),
        "optimizer": optimizer,
        "rates": rates,
    }
    progress = Progress(workdir, identity, parts)
    drawn = max(0, budget.people_by(progress.steps) - _POOL_PEOPLE)
    pool: deque[list[Source]] = deque(maxlen=_POOL_PEOPLE)
    losses = []
    with _training(network, budget.workers):
        arrivals = iter(
            DataLoader(
                people, None, sampler=range(drawn, budget.people), num_workers=budget.workers,
                collate_fn=list, prefetch_factor=8 if budget.workers else None,
            )
        )  # fmt: skip
        for step in track(range(progress.steps, budget.steps), "Pretraining"):
            while drawn < budget.people_by(step):
                pool.append(next(arrivals))
                progress.count(drawn, pool[-1])
                drawn += 1
            rng = np.random.default_rng([stager.seed, step, 1])
            torch.manual_seed(rng.integers(2**32))
            several = step % _MONTAGE_EVERY == _MONTAGE_EVERY - 1
            batch = _batch(rng, pool, network.context, budget.batch_epochs, several)
            network.encoder.profile_alone = step % _ENCODER_EVERY > 0
            loss = _loss(network, Batch(*(part.to(device) for part in batch)))
            optimizer.zero_grad()
            loss.backward()
            nn.utils.clip_grad_norm_(weights, 1.0, foreach=True)
            optimizer.step()
            rates.step()
            losses.append(loss.item())
            if (budget.steps - 1 - step) % max(1, budget.steps // _REPORTS) == 0:
                progress.reach(step + 1, float(np.mean(losses)))
                losses = []
    network.cpu()
    stager.history = progress.history
    stager.trained_on = {**progress.seen, "simulated": True, "recordings": []}


def _batch(
    rng: np.random.Generator, pool: Sequence[list[Source]], length: int, size: int, several: bool
) -> Batch:
    """About `size` epochs: of one brain channel each or, if `several`, of whole montages."""
    montages = [person for person in pool if several and person and len(person[0].roles) > 1]
    windows: list[Window] = []
    while length * sum(len(window.channels) for window in windows) < size or len(windows) < 2:
        if person := (montages or pool)[int(rng.integers(len(montages or pool)))]:
            source = person[rng.integers(len(person))]
            brain = rng.permutation(np.flatnonzero(source.roles == BRAIN))
            others = np.flatnonzero(source.roles != BRAIN)
            channels = np.r_[brain, others] if montages else brain[:1]
            # Some windows reach past an end, as they do at those of a recording.
            first = rng.integers(-length // 8, max(1, source.night.n_epochs - length * 7 // 8))
            windows.append(Window(source, int(first), channels))
    return collate(windows, length)


def _loss(network: Network, batch: Batch) -> Tensor:
    logits, alone = network.logits(*embed_batch(network, batch, _AUGMENTATION))
    count = (batch.classes >= 0).sum().clamp(min=1)

    def entropy(scores: Tensor) -> Tensor:
        return functional.cross_entropy(scores.mT, batch.classes, ignore_index=-1, reduction="sum")

    loss = entropy(logits)
    if network.crf is not None:
        loss = (loss - network.crf.log_likelihood(logits, batch.classes).sum()) / 2
    return (loss + _ALONE_WEIGHT * entropy(alone)) / count


@contextmanager
def _training(network: Network, workers: int) -> Iterator[None]:
    """Training mode, a core for each worker, and a front-end that passes stored features on."""
    frontend, threads = network.frontend, torch.get_num_threads()
    if keeps_features(network):
        stand_in: Any = nn.Unflatten(-1, (len(frontend.frequencies), -1))  # type: ignore[arg-type]
        stand_in.frequencies = frontend.frequencies
        network.frontend = stand_in
    try:
        with torch_threads(max(1, threads - workers)), torch.random.fork_rng(devices=[]):
            network.train()
            yield
    finally:
        network.frontend, network.encoder.profile_alone = frontend, False
        network.eval()
