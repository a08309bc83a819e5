"""Encoders turn one channel's epoch, (n, ...) as its front-end gives it, into (n, features).

One with `spans_epochs = True` takes (n, epochs, ...) and gives (n, epochs, features).
"""

from sleepnet.nn.encoders.frames import SeqSleepNet, SleepTransformer
from sleepnet.nn.encoders.se_vgg import SEVGG
from sleepnet.nn.encoders.tinysleepnet import TinySleepNet
from sleepnet.nn.encoders.usleep import USleep

__all__ = ["SEVGG", "SeqSleepNet", "SleepTransformer", "TinySleepNet", "USleep"]
