"""Sleep staging and analysis for scalp, subcutaneous and intracranial EEG.

Names load on first use, so importing the package does not import torch.
"""

import lazy_loader

__version__ = "0.1.0"

# The names are listed in __init__.pyi, where editors and type checkers find them too.
__getattr__, _, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name != "events"]  # only a released path


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
