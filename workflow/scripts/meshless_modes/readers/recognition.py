"""The format of a group of files, from their content."""

from pathlib import Path

from meshless_modes.readers import saved, text
from meshless_modes.readers.containers import kind_of
from meshless_modes.readers.formats import FORMATS, module_of
from meshless_modes.readers.header import find_header
from meshless_modes.readers.roles import Columns
from meshless_modes.support import hdf5
from meshless_modes.support.errors import InputError


def _samples(group: list[Path]) -> list[Path]:
    """A few files of a series, since any one may be empty or damaged."""
    sizes = {path: size for path in group if path.is_file() and (size := path.stat().st_size)}
    largest = sorted(sizes, key=sizes.__getitem__)[-1:]
    return list(dict.fromkeys([*list(sizes)[:: max(1, len(sizes) // 4)], *largest]))


def format_of(
    group: list[Path], format: str | None, columns: Columns, faults: list[InputError]
) -> str | None:
    """None if they have none, or not `format`. A stray file may be broken: its fault is kept."""
    for path in _samples(group):
        try:
            if format in (None, hdf5.FORMAT) and saved.recognises(path):
                return hdf5.FORMAT
            for name in FORMATS:
                if format in (None, name) and module_of(name).recognises(path, columns):
                    return name
        except InputError as fault:
            faults.append(fault)
        except OSError as error:
            faults.append(InputError(f"{path}: cannot be read ({error.strerror})"))
    return None


def fallback_format(group: list[Path], format: str | None) -> str | None:
    """The format for files that hold numbers under no known names."""
    for path in _samples(group):
        if kind_of(path):
            return format or "arrays"
        if find_header(text.read_head(path)):
            return format or "table"
    return None


def why_unread(path: Path, columns: Columns) -> str:
    """What reading a file of no known format by itself would say."""
    try:
        list(module_of("table").read(path, columns))
    except InputError as error:
        return str(error)
    return f"{path}: holds no rows"
