"""Which times and frequencies speak for a stage, by integrated gradients."""

from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from sleepnet.core import SleepnetError
from sleepnet.data.night import Night
from sleepnet.nn.network import Network
from sleepnet.stagers.network import inference
from sleepnet.stagers.network.stager import NetworkStager

_PATH_STEPS = 32
_EPOCHS_PER_STAGE = 12
_BASELINE_EPOCHS = 256


@dataclass(frozen=True, eq=False)
class StageAttribution:
    """For the epochs most surely of one stage, the surest first.

    onsets: (epochs,) seconds. spectrograms: (epochs, F, times) log power over the baseline, the
    mean of the channels. attribution: (epochs, F, times), summed over channels; its total is
    `evidence`: (epochs,) how far the stage's logit, less the mean logit, lies over the baseline's.
    """

    stage: str
    onsets: NDArray[np.floating]
    spectrograms: NDArray[np.float32]
    attribution: NDArray[np.float32]
    evidence: NDArray[np.float32]

    @property
    def by_frequency(self) -> NDArray[np.float32]:
        """(F,) attribution summed over time, the mean of the epochs."""
        return self.attribution.sum(-1).mean(0)


def attribute(stager: NetworkStager, night: Night) -> list[StageAttribution]:
    """One entry per predicted stage. The baseline is the night's mean log spectrum.

    It explains what an epoch says on its own; the head's view of its neighbours is left out.
    """
    network = stager.network
    if not network.encoder.spectral:
        raise SleepnetError("Attribution needs a spectrogram. Use frontend=gabor or multitaper.")
    predicted = stager.predict(night)
    night = stager.view(night)
    with torch.no_grad():
        mask = inference.on_device(night.usable, network)
        reference = inference.reference_and_features(network, night, mask)[0]
        typical = _mean_spectrum(network, night, mask)
    roles = inference.on_device(inference.roles_of(night.channel_types), network)
    results = []
    for index, name in enumerate(stager.stage_set.names):
        epochs = np.flatnonzero(predicted.classes == index)
        epochs = epochs[np.argsort(-np.asarray(predicted.confidence)[epochs])][:_EPOCHS_PER_STAGE]
        rows = []
        for epoch in epochs:
            features = next(inference.feature_blocks(network, night, np.array([epoch]))).detach()
            own = (
                reference[:, epoch, None] if reference is not None and network.causal else reference
            )
            rows.append(_integrate(network, features, typical, own, mask[:, epoch], roles, index))
        if rows:
            columns = (torch.stack(column).cpu().numpy() for column in zip(*rows, strict=True))
            results.append(StageAttribution(name, epochs * night.epoch_seconds, *columns))
    return results


def _mean_spectrum(network: Network, night: Night, mask: Tensor) -> Tensor:
    """(channels, 1, F, 1)"""
    epochs = np.flatnonzero(night.has_signal)
    epochs = epochs[:: -(-len(epochs) // _BASELINE_EPOCHS)]
    levels = torch.cat([x.mean(-1) for x in inference.feature_blocks(network, night, epochs)], 1)
    weights = mask[:, epochs, None]
    return ((levels * weights).sum(1) / weights.sum(1).clamp(min=1))[:, None, :, None]


def _integrate(
    network: Network,
    features: Tensor,
    baseline: Tensor,
    reference: Tensor | None,
    mask: Tensor,
    roles: Tensor,
    stage: int,
) -> tuple[Tensor, Tensor, Tensor]:
    """The steps from the baseline to the epoch pass through the network as if they were epochs."""
    middles = (torch.arange(_PATH_STEPS, device=mask.device) + 0.5) / _PATH_STEPS
    along = torch.cat([middles, middles.new_tensor([0.0, 1.0])])[:, None, None]
    difference = features - baseline
    with torch.enable_grad():
        path = (baseline + along * difference).requires_grad_()
        present = mask[:, None].expand(-1, len(along))
        logits = network.classifier(network.join(network.encode(path, reference), present, roles))
        evidence = logits[:, stage] - logits.mean(-1)
        (gradient,) = torch.autograd.grad(evidence.sum(), path)
    attribution = (gradient[:, :_PATH_STEPS].mean(1) * difference[:, 0]).sum(0)
    return difference[mask, 0].mean(0), attribution, (evidence[-1] - evidence[-2]).detach()
