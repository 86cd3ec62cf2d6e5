"""Loops that Numba compiles once and keeps on disk.

Its cache is made safe for jobs that run side by side, and for disks that take no more.
"""

import os
import stat
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from tempfile import gettempdir
from typing import Any
from zlib import crc32

import numba
from numba.core import config
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys

# For the small functions that kernels call.
inlined = numba.njit(forceinline=True, error_model="numpy")


def kernel(function: Any) -> Any:
    """Compile and cache a function, which then runs without the GIL."""
    # Numba's cache watches only the function's own file, and is named after the function. Imported
    # constants and simd.py are compiled in as well, so a change to them must change that name.
    constants = [item for item in function.__globals__.items() if isinstance(item[1], int | float)]
    sources = repr(constants).encode() + Path(__file__).with_name("simd.py").read_bytes()
    function.__qualname__ += f"_{crc32(sources):x}"
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    _keep_on_disk(compiled, function)
    return compiled


def _keep_on_disk(compiled: Any, function: Any) -> None:
    """What `cache=True` does. With nowhere to write, each process compiles for itself."""
    # Numba tries NUMBA_CACHE_DIR, the package's folder and the home folder, and then raises.
    with suppress(RuntimeError):
        compiled._cache = _Cache(function)
        return
    settings = vars(config)
    chosen = settings["CACHE_DIR"]
    with suppress(RuntimeError, OSError):
        settings["CACHE_DIR"] = _private_folder()
        compiled._cache = _Cache(function)
    settings["CACHE_DIR"] = chosen


def _private_folder() -> str:
    """A temporary folder of this user's alone, since what it holds is run."""
    if not hasattr(os, "getuid"):
        raise PermissionError("this system does not say who owns a folder")
    folder = Path(gettempdir(), f"meshless-modes-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if not stat.S_ISDIR(status.st_mode) or status.st_uid != os.getuid() or status.st_mode & 0o077:
        raise PermissionError(f"others can reach {folder}")
    return str(folder)


class _Cache(FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _Entries(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba's own first imports its whole compiler. Compiled code needs only the runtime."""
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


class _Entries:
    """Files of their own for each signature and each version of the source.

    Numba numbers a function's files in one index, without a lock. Two processes can then give one
    number to different code, and a third runs the wrong one.
    """

    def __init__(self, folder: str, name: str, stamp: Any) -> None:
        self._folder, self._name, self._stamp = folder, name, stamp

    def load(self, key: Any) -> Any:
        with suppress(OSError):
            return self._entry(key).load(key)

    def save(self, key: Any, code: Any) -> None:
        with suppress(OSError):
            self._entry(key).save(key, code)

    def _entry(self, key: Any) -> IndexDataCacheFile:
        digest = sha256(repr((key, self._stamp, numba.__version__)).encode()).hexdigest()[:16]
        return IndexDataCacheFile(self._folder, f"{self._name}.{digest}", self._stamp)
