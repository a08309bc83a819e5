"""Released paths of what is now in `sleepnet.analysis.spindles`."""

from sleepnet.events import scoring, spindle_rules

__all__ = ["scoring", "spindle_rules"]
