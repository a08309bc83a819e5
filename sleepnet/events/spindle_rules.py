"""The released path of `sleepnet.analysis.spindles.rules`."""

from sleepnet.analysis.spindles.rules import PRESETS, SpindleRules

__all__ = ["PRESETS", "SpindleRules"]
