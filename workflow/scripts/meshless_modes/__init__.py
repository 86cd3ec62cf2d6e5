"""Modal decompositions straight from scattered, moving particles.

The names in `__init__.pyi` are the public interface; every submodule is internal.
"""

import lazy_loader

__version__ = "0.2.0"

# Imported on first use: a workflow starts hundreds of jobs, and most need little of the package.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
