"""Heads turn (batch, epochs, features) and a (batch, epochs) mask into (batch, epochs, classes).

Their output is added to the logits that each epoch gets on its own. Features are zero where
the mask is False.
"""

from sleepnet.nn.heads.recurrent import Recurrent
from sleepnet.nn.heads.temporal_conv import TemporalConv
from sleepnet.nn.heads.transformer import SequenceTransformer, Transformer

__all__ = ["Recurrent", "SequenceTransformer", "TemporalConv", "Transformer"]
