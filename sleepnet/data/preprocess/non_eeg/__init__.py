"""Finding what is not EEG: a loose lead's noise, mains hum, drift and saturation. No torch.

Stored samples are judged in blocks of 30 s, by ratios alone, so gain and offset change nothing.
Hum and drift count only when nothing but noise lies under them. Noise is told from EEG by having
no feature: its spectrum is an amplifier's smooth curve, and keeps that shape from second to second
and from minute to minute, all to within the sampling error of Gaussian noise. Real EEG meets one
of these conditions now and then, but hardly ever all of them for minutes on end.

The limits on misfits lie two to three deviations above what Gaussian noise gives; they come from
that distribution, not from recordings. benchmarks/non_eeg.py prints what they lose and catch.
"""

from sleepnet.data.preprocess.non_eeg.blocks import BLOCK_SECONDS
from sleepnet.data.preprocess.non_eeg.faint import faint_epochs
from sleepnet.data.preprocess.non_eeg.faults import Fault
from sleepnet.data.preprocess.non_eeg.screen import Screen, survey

__all__ = ["BLOCK_SECONDS", "Fault", "Screen", "faint_epochs", "survey"]
