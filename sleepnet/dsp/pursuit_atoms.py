"""The released path of `sleepnet.dsp.pursuit.atoms`."""

from sleepnet.dsp.pursuit.atoms import Atoms, reconstruct

__all__ = ["Atoms", "reconstruct"]
