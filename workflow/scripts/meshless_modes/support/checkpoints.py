"""Where a long job keeps its pieces: in memory, or in a folder that outlives an interruption."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from math import prod
from pathlib import Path
from shutil import disk_usage, rmtree
from time import monotonic
from typing import Any, Self, TypeVar
from zlib import crc32

import numpy as np

from meshless_modes.support.arrays import LazyRows, Rows, join_rows
from meshless_modes.support.errors import InputError
from meshless_modes.support.files import (
    NO_ROOM,
    PARTIAL,
    PathName,
    check_writable,
    locked,
    write_text,
    written_whole,
)
from meshless_modes.support.hdf5 import Stored, load
from meshless_modes.support.machine import require_memory
from meshless_modes.support.progress import stage

Result = TypeVar("Result", bound=Stored)

LAZY_BYTES = 2**26
UNFINISHED = ".unfinished"
KEPT_BYTES = 2**20
# What an interruption may cost.
PIECE_BYTES, PIECE_SECONDS = 2**24, 20
STORE_ADVICE = "give a folder as store, or use fewer snapshots"
_SIGNATURE, _SCRATCH = "made-from.json", "scratch"


@dataclass(frozen=True)
class Store:
    """The place of a job's pieces. Without a folder, everything stays in memory."""

    folder: Path | None = None

    @classmethod
    @contextmanager
    def open(cls, root: PathName | None, name: str, inputs: Callable[[], Any]) -> Iterator[Self]:
        """The folder `name` in `root`, emptied unless `inputs()` and the code are as before."""
        if root is None:
            yield cls()
            return
        folder = Path(root).expanduser() / name
        signature = json.dumps([_code_checksum(), inputs()], default=str)
        with locked(folder):
            found = [path for path in folder.iterdir() if path.name != ".lock"]
            if (earlier := folder / _SIGNATURE) in found:
                stale = found if earlier.read_bytes() != signature.encode() else []
            elif stale := [path for path in found if not path.name.startswith(PARTIAL)]:
                raise InputError(f"{folder}: holds other files, so give another folder as store")
            # The signature goes last, or an interruption would leave files that seem another's.
            for path in sorted(stale, key=lambda path: path == earlier):
                rmtree(path) if path.is_dir() else path.unlink()
            write_text(earlier, signature)
            try:
                yield cls(folder)
            finally:
                for scratch in folder.glob(f"*/{_SCRATCH}"):
                    rmtree(scratch, ignore_errors=True)

    def kept(self, name: str, make: Callable[[Self], Result]) -> Result:
        """What `make` gives, or gave before. It gets a store for its pieces, which then go."""
        if self.folder is None:
            return make(self)
        file, pieces = self.folder / f"{name}.h5", self.folder / name
        if not file.exists():
            check_writable(pieces)
            make(type(self)(pieces)).save(file)
        rmtree(pieces, ignore_errors=True)
        return reopened(file)

    def row_buffer(self, name: str) -> "RowBuffer":
        """An empty one, among the pieces of something `kept`. No later run goes on with it."""
        if self.folder is None:
            return RowBuffer(None)
        rmtree(self.folder / _SCRATCH / name, ignore_errors=True)
        return RowBuffer(self.folder / _SCRATCH / name)

    def stream(
        self, name: str, count: int, make: Callable[[int], Iterable[np.ndarray]], title: str
    ) -> Rows:
        """`count` rows, which `make(start)` gives in batches from any row on.

        Those that an interrupted run has left are not made again.
        """
        buffer = RowBuffer(self.folder and self.folder / name)
        whole, done = None, len(buffer)
        with stage(title, count, done) as advance:
            for at, batch in enumerate(make(done) if done < count else ()):
                if not at:
                    row_bytes = prod(batch.shape[1:]) * batch.itemsize
                    self.require_room((count - done) * row_bytes, title.lower())
                if self.folder is not None:
                    buffer.add(batch)
                else:
                    if whole is None:
                        whole = np.empty((count, *batch.shape[1:]), batch.dtype)
                    whole[done : done + len(batch)] = batch
                done += len(batch)
                advance(len(batch))
        return buffer.rows() if whole is None else whole

    def require_room(self, n_bytes: float, task: str) -> None:
        """Refuse a task that needs so much more than it has taken, if there is not as much."""
        if self.folder is None:
            require_memory(n_bytes, task, STORE_ADVICE)
        elif n_bytes > (free := disk_usage(self.folder).free):
            raise InputError(
                f"{task} needs about {n_bytes / 1e9:.1f} GB of disk, and {free / 1e9:.1f} GB is "
                f"free at {self.folder}: write to another disk, or use fewer snapshots"
            )


IN_MEMORY = Store()


def reopened(file: PathName) -> Any:
    """`load`, lazy for a large file. A small one is quicker to work with in memory."""
    return load(file, lazy=Path(file).stat().st_size > LAZY_BYTES)


@contextmanager
def unfinished(parent: Path) -> Iterator[Path]:
    """A place for stores. It goes at the end, unless a failure leaves work worth going on with."""
    folder, is_kept = parent / UNFINISHED, False
    try:
        yield folder
    except BaseException as error:
        held = sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
        is_kept = held > KEPT_BYTES and getattr(error, "errno", None) not in NO_ROOM
        raise
    finally:
        if not is_kept:
            rmtree(folder, ignore_errors=True)


class RowBuffer:
    """Rows that come in batches. With a folder, they join those that are there already."""

    def __init__(self, folder: Path | None) -> None:
        self._folder, self._written_at = folder, monotonic()
        files = sorted(folder.glob("[0-9]*.npy")) if folder else []
        self._pieces: list[Rows] = [_on_disk(file) for file in files]
        self._waiting: list[np.ndarray] = []
        self._waiting_bytes = 0

    def __len__(self) -> int:
        return sum(part.shape[0] for part in (*self._pieces, *self._waiting))

    def add(self, batch: np.ndarray) -> None:
        self._waiting.append(batch)
        self._waiting_bytes += batch.nbytes
        if self._waiting_bytes > PIECE_BYTES or monotonic() > self._written_at + PIECE_SECONDS:
            self._put_away()

    def rows(self) -> LazyRows:
        """All of them end to end. There must have been a batch."""
        self._put_away()
        return join_rows(self._pieces)

    def _put_away(self) -> None:
        if not self._waiting:
            return
        piece: Rows = np.concatenate(self._waiting)
        if self._folder is not None:
            file = self._folder / f"{len(self._pieces):08d}.npy"
            _write(file, piece[:])
            piece = _on_disk(file)
        self._pieces.append(piece)
        self._waiting, self._waiting_bytes, self._written_at = [], 0, monotonic()


def _write(path: Path, array: np.ndarray) -> None:
    array = np.ascontiguousarray(array)
    with written_whole(path) as scratch, scratch.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, np.lib.format.header_data_from_array_1_0(array))
        # NumPy's own writer hides the cause of a failure, such as a full disk.
        file.write(array.reshape(-1).view(np.uint8).data)


def _on_disk(path: Path) -> LazyRows:
    """The file is opened for each read: there may be more pieces than a process may keep open."""
    with path.open("rb") as file:
        np.lib.format.read_magic(file)
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        begin, width = file.tell(), prod(shape[1:])

    def read(start: int, stop: int) -> np.ndarray:
        offset = begin + start * width * dtype.itemsize
        flat = np.fromfile(path, dtype, (stop - start) * width, offset=offset)
        return flat.reshape(stop - start, *shape[1:])

    return LazyRows(shape, dtype, read)


@cache
def _code_checksum() -> int:
    checksum = 0
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        checksum = crc32(path.read_bytes(), checksum)
    return checksum
