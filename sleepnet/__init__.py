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

import lazy_loader

__version__ = "0.1.0"

# The names are listed in __init__.pyi, where editors and type checkers find them too.
__getattr__, _, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name != "events"]  # only a released path


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
