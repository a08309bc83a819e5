"""Training a network on simulated people, who are drawn afresh as it goes."""

from sleepnet.stagers.pretraining.loop import Budget, pretrain_network

__all__ = ["Budget", "pretrain_network"]
