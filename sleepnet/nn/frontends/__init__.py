"""Front-ends turn (..., samples) into (..., features, times).

One with a `frequencies` attribute (Hz) promises natural-log power at those frequencies.
"""

from sleepnet.nn.frontends.gabor import Gabor
from sleepnet.nn.frontends.multitaper import Multitaper
from sleepnet.nn.frontends.raw import Raw

__all__ = ["Gabor", "Multitaper", "Raw"]
