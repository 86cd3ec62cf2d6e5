"""Writing a file so that it is never seen half done."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path

PathName = str | PathLike[str]


@contextmanager
def written_whole(path: PathName) -> Iterator[Path]:
    """Yield a scratch path with the same suffix. It takes the name `path` only on success."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    # A fixed name, so that a resumed run overwrites what a killed one left.
    scratch = target.with_name(f".partial.{target.name}")
    try:
        yield scratch
        scratch.replace(target)
    finally:
        with suppress(OSError):
            scratch.unlink()
