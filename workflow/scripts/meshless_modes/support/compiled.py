"""Loops that Numba compiles once and keeps on disk."""

from pathlib import Path
from typing import Any
from zlib import crc32

from numba import njit

from meshless_modes.support.kernel_cache import keep_on_disk

# For the small functions that kernels call.
inlined = njit(forceinline=True, error_model="numpy")


def kernel(function: Any) -> Any:
    """Compile and cache a function, which then runs without the GIL."""
    # Numba's cache watches only the function's own file, and is named after the function. Imported
    # constants and simd.py are compiled in as well, so a change to them must change that name.
    constants = [item for item in function.__globals__.items() if isinstance(item[1], int | float)]
    sources = repr(constants).encode() + Path(__file__).with_name("simd.py").read_bytes()
    function.__qualname__ += f"_{crc32(sources):x}"
    compiled = njit(nogil=True, error_model="numpy")(function)
    keep_on_disk(compiled, function)
    return compiled
