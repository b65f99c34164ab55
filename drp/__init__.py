"""Digital rock physics: from a micro-CT scan to its properties, and to a well.

The public names are those in ``drp.__all__``. They are listed in ``__init__.pyi`` and load on
first use, so that ``import drp`` does not wait for Numba, pandas or matplotlib.
"""

import lazy_loader as _lazy_loader

__version__ = "0.3.0"

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
