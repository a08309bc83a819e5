"""The one preprocessing path. Its names load on first use, so `quality` imports without torch."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
