"""Pickled containers and arrays, rebuilt without running anything that the file names.

NumPy's own constructors are not safe to hand to a pickle either: they can be made to treat bytes
as pointers. So the file only fills in inert records, and the arrays are built from those here.
"""

import io
import pickle
import pickletools
from math import prod
from typing import Any

import numpy as np

from meshless_modes.support.errors import InputError


class _Call:
    """A call that the file asks for, which is noted and not made."""

    name = ""
    arguments: tuple = ()
    state: Any = None

    def __init__(self, *arguments: Any) -> None:
        self.arguments = arguments

    def __setstate__(self, state: Any) -> None:
        self.state = state


# Old protocols spell bytes as calls too.
_ALLOWED = {("_codecs", "encode"), ("__builtin__", "bytes")}
_ALLOWED |= {("numpy", "ndarray"), ("numpy", "dtype")} | {
    (f"numpy.{core}.{module}", name)
    for core in ("core", "_core")
    for module, name in [
        ("multiarray", "_reconstruct"),
        ("multiarray", "scalar"),
        ("numeric", "_frombuffer"),
    ]
}


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> type:
        if (module, name) not in _ALLOWED:
            raise InputError(
                f"holds a pickle that asks for {f'{module}.{name}'[:80]}. "
                "Only plain containers and arrays are read, and no code is run"
            )
        return type(name, (_Call,), {"name": name})


def load_plain(data: bytes) -> Any:
    """Dicts, lists, tuples, numbers, text and NumPy arrays. Anything else raises InputError."""
    try:
        _check_sizes(data)
        # Latin-1 keeps the bytes of Python 2's strings, which hold the contents of arrays.
        return _Builder().build(_Unpickler(io.BytesIO(data), encoding="latin-1").load())
    except InputError:
        raise
    except Exception as error:  # A damaged pickle can raise nearly anything.
        raise InputError(f"holds a damaged pickle ({type(error).__name__}: {error})") from None


def _check_sizes(data: bytes) -> None:
    """The unpickler sets aside any room that a length or an index asks for; this walk does not."""
    for code, argument, _ in pickletools.genops(data):
        if code.name.endswith("PUT") and int(argument or 0) > len(data):
            raise ValueError(f"it numbers an object {argument}")


class _Builder:
    def __init__(self) -> None:
        # A pickle can name one object many times, so each is built once.
        self._built: dict[int, Any] = {}

    def build(self, item: Any) -> Any:
        if not isinstance(item, dict | list | tuple | _Call):
            return item
        if id(item) not in self._built:
            self._built[id(item)] = self._build_new(item)
        return self._built[id(item)]

    def _build_new(self, item: dict | list | tuple | _Call) -> Any:
        if isinstance(item, dict):
            return {self.build(key): self.build(value) for key, value in item.items()}
        if not isinstance(item, _Call):
            return type(item)(map(self.build, item))
        if item.name in ("encode", "bytes"):
            return item.arguments[0].encode("latin-1") if item.arguments else b""
        if item.name == "dtype":
            return _plain_dtype(item.arguments[0], item.state[1])
        if item.name == "scalar":
            dtype, data = map(self.build, item.arguments)
            return _array(data, dtype, (), "C")[()]
        if item.name == "_frombuffer":
            return _array(*map(self.build, item.arguments))
        shape, dtype, fortran, data = map(self.build, item.state[-4:])
        return _array(data, dtype, shape, "F" if fortran else "C")


def _plain_dtype(code: str, byte_order: str) -> np.dtype:
    dtype = np.dtype(str(byte_order) + str(code))
    if dtype.kind not in "biufcSUO":
        raise InputError(f"holds a pickled array of type {dtype}, which is not read")
    return dtype


def _array(data: Any, dtype: np.dtype, shape: tuple[int, ...], order: Any) -> np.ndarray:
    if dtype.kind == "O":
        if not isinstance(data, list) or len(data) != prod(shape):
            raise InputError("holds a pickled array whose items do not fill its shape")
        return np.fromiter(data, object, len(data)).reshape(shape)
    buffer = data.encode("latin-1") if isinstance(data, str) else data
    return np.frombuffer(buffer, dtype).reshape(shape, order=order)
