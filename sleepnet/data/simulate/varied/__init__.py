"""People, electrodes and amplifiers so varied that real ones should be just more of them.

Ranges are round values from the AASM scoring rules and sleep physiology, widened to cover the
band powers and stage shares of a few public recordings. See docs/simulator.md.
"""

from sleepnet.data.simulate.varied.recording import SITES, Study, draw_study, record

__all__ = ["SITES", "Study", "draw_study", "record"]
