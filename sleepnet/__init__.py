"""Sleep staging and analysis for scalp, subcutaneous and intracranial EEG.

Names load on first use, so importing the package does not import torch. Each task is one
call, which takes a path or an `mne.io.Raw` and returns a `Result` that can draw and save itself.

Examples
--------
>>> import sleepnet
>>> from sleepnet.data.simulate import simulate_night
>>> recording, stages = simulate_night(seed=0, n_epochs=40)
>>> result = sleepnet.spindles(recording, hypnogram=stages)
>>> result.save("results").suffix
'.csv'
"""

import os

import lazy_loader

__version__ = "0.1.0"

# Torch's idle threads spin for milliseconds, on cores that a busy machine needs for the others.
# OpenMP reads this when torch loads; it changes no result.
if "OMP_WAIT_POLICY" not in os.environ:
    os.environ.setdefault("GOMP_SPINCOUNT", "3000")

# The names are listed in __init__.pyi, where editors and type checkers find them too.
__getattr__, _, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name != "events"]  # only a released path


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
