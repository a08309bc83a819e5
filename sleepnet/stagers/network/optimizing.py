"""The loss, optimiser and rate schedule that the settings name."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from functools import partial
from typing import Any

from torch import Tensor, nn, optim
from torch.optim import lr_scheduler

from sleepnet.core import SleepnetError
from sleepnet.stagers.network.schedule import Schedule
from sleepnet.stagers.targets import factory_of, instantiate

# Set by hand: the usual momentum, and half of torch's warm-up, since runs here are short.
_WARM_UP_SHARE = 0.15
_SGD_MOMENTUM = 0.9
_SHORTEST_CYCLE = 10


def own_loss(schedule: Schedule, class_weights: Tensor) -> Callable[..., Tensor] | None:
    """The user's function of (epochs, classes) logits and (epochs,) classes, if there is one."""
    if schedule.loss is None:
        return None
    factory, given = factory_of(schedule.loss, "trainer.loss")
    if isinstance(factory, type):
        offered = {"weight": class_weights, "n_classes": len(class_weights)}
        return instantiate(schedule.loss, "trainer.loss", **offered)
    if isinstance(factory, nn.Module):
        # What a loss learns in one fold must not reach the next.
        return deepcopy(factory) if list(factory.parameters()) else factory
    return partial(factory, **given)


def make_optimizer(schedule: Schedule, weights: Sequence[nn.Parameter]) -> optim.Optimizer:
    chosen, lr, decay = schedule.optimizer, schedule.lr, schedule.weight_decay
    if chosen == "sgd":
        return optim.SGD(weights, lr, _SGD_MOMENTUM, weight_decay=decay)
    if chosen == "adamw":
        return optim.AdamW(weights, lr, weight_decay=decay, foreach=True)
    if isinstance(chosen, optim.Optimizer):  # it holds other weights, so only its settings serve
        if len(chosen.param_groups) > 1:
            raise SleepnetError(
                "trainer.optimizer has several parameter groups, which belong to another network. "
                "Give a function that makes the optimiser from the parameters."
            )
        names = inspect.signature(type(chosen)).parameters
        chosen = partial(type(chosen), **{k: v for k, v in chosen.defaults.items() if k in names})
    # The default decay suits AdamW, and is far too strong as a plain L2 penalty.
    offered = {"lr": lr} | ({} if decay == Schedule.weight_decay else {"weight_decay": decay})
    made = instantiate(chosen, "trainer.optimizer", weights, **offered)
    return _checked(made, optim.Optimizer, "optimizer")


def make_scheduler(
    schedule: Schedule, optimizer: optim.Optimizer, steps: Any, passes: int
) -> dict[str, Any] | None:
    """As Lightning takes it. steps: of the optimiser, in the whole run."""
    chosen, rates = schedule.scheduler, [group["lr"] for group in optimizer.param_groups]
    if chosen in (None, "none"):
        return None
    if chosen == "auto" and schedule.optimizer == "sgd":
        decay = lr_scheduler.LambdaLR(optimizer, lambda done: 1 / (1 + schedule.decay * done))
        return {"scheduler": decay, "interval": "epoch"}
    if chosen == "auto":
        cycle = lr_scheduler.OneCycleLR(
            optimizer,
            rates,
            max(steps, _SHORTEST_CYCLE),
            pct_start=_WARM_UP_SHARE,
            cycle_momentum=schedule.optimizer == "adamw",
        )
        return {"scheduler": cycle, "interval": "step"}
    interval = schedule.scheduler_interval
    if interval == "auto":
        names: Mapping[str, Any] = inspect.signature(
            factory_of(chosen, "trainer.scheduler")[0]
        ).parameters
        interval = "step" if "total_steps" in names else "epoch"
    length = steps if interval == "step" else passes
    offered = {"total_steps": length, "T_max": length, "max_lr": rates}
    made = instantiate(chosen, "trainer.scheduler", optimizer, **offered)
    scheduler = _checked(made, lr_scheduler.LRScheduler, "scheduler")
    monitor = "val_loss" if schedule.validation_share else "train_loss"
    return {"scheduler": scheduler, "interval": interval, "monitor": monitor, "strict": False}


def _checked(made: Any, kind: type, key: str) -> Any:
    if not isinstance(made, kind):
        raise SleepnetError(
            f"trainer.{key} makes a {type(made).__name__}. Name a subclass of {kind.__name__}."
        )
    return made
