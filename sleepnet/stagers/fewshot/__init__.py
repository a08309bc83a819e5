"""Staging a recording from a few of its own scored epochs."""

from sleepnet.stagers.fewshot.choosing import propose_epochs, rank_for_review
from sleepnet.stagers.fewshot.refitting import refit
from sleepnet.stagers.fewshot.stager import FewLabelStager

__all__ = ["FewLabelStager", "propose_epochs", "rank_for_review", "refit"]
