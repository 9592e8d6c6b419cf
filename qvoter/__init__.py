"""The multistate q-voter model on networks: Monte Carlo and its approximations."""

import lazy_loader

# numba, SciPy and xarray take seconds to load, so each name in __init__.pyi waits until it is used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
