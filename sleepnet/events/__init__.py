"""Released paths of what is now in `sleepnet.analysis`."""

from sleepnet.events import scoring, spindle_rules

__all__ = ["scoring", "spindle_rules"]
