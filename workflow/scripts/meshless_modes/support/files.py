"""Files that are never seen half written."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from meshless_modes.support.errors import InputError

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


def write_text(path: PathName, text: str) -> None:
    with written_whole(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_json(path: PathName, content: Any) -> None:
    write_text(path, json.dumps(content, indent=2) + "\n")


def read_json(path: PathName) -> Any:
    return json.loads(Path(path).read_text(encoding="utf-8"))


def read_yaml(path: PathName) -> Any:
    """A user's YAML or JSON file, as plain data."""
    import yaml

    try:
        # JSON may be indented with tabs, which YAML forbids.
        return yaml.safe_load(Path(path).read_bytes().replace(b"\t", b" "))
    except yaml.YAMLError as error:
        raise InputError(f"{path}: not YAML or JSON: {' '.join(str(error).split())}") from None


def check_writable(folder: Path) -> None:
    """Make `folder` and try it out, so that no long run ends with nowhere to write."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"{folder}: cannot write to this folder: {error.strerror}") from None
