"""A fingerprint of the code that a script runs, so that a changed algorithm reruns its stage."""

import ast
import sys
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from meshless_modes.support.files import read_json, write_json
from meshless_modes.support.kinds import KINDS

PACKAGE = Path(__file__).parents[2]
_PARSER = Path(__file__).read_bytes() + sys.version.encode()


def stored_classes(*folders: str) -> list[str]:
    """The modules under these folders of the package whose classes a stored file may hold."""
    modules = {place.rpartition(".")[0] for place in KINDS.values()}
    return sorted(f"{PACKAGE.name}.{name}" for name in modules if name.split(".")[0] in folders)


# These could load far more by name than one job does. Its rule names the rest: see `script_hash`.
LOADED_BY_NAME = {
    PACKAGE / "support/hdf5.py": stored_classes("model"),
    PACKAGE / "study/figures/render.py": [],
}
# Modes can read a probe's file. The jobs that do so read particles too, and thus cover the readers.
NOT_FOLLOWED = {PACKAGE / "readers/signals.py"}


class _Outline(NamedTuple):
    """What matters of one file."""

    digest: str  # of its code without comments, docstrings and layout
    imported: list[str]
    loaded_by_name: list[str]  # a module, or "package." for any under it, or "" for any beside it


def code_hash(*starts: Path | str) -> str:
    """A hash of `code_files`. Comments, docstrings and layout do not count."""
    digests = sorted(_outline(file).digest for file in code_files(*starts))
    return sha256("".join(digests).encode()).hexdigest()[:16]


@cache
def code_files(*starts: Path | str) -> frozenset[Path]:
    """Each start, a file or a module's name, and all that they load from the package."""
    pending = [file for one in starts for file in ([one] if isinstance(one, Path) else _files(one))]
    found = set()
    while pending:
        if (file := pending.pop()) not in found:
            found.add(file)
            pending += _loaded_by(file)
    return frozenset(found)


@cache
def _files(module: str) -> list[Path]:
    """What importing a module runs: its own file, and that of each package above it."""
    top, *rest = module.split(".")
    places = [PACKAGE.joinpath(*rest[:depth]) for depth in range(len(rest) + 1)]
    files = [*(place / "__init__.py" for place in places), places[-1].with_suffix(".py")]
    return [file for file in files if top == PACKAGE.name and file.is_file()]


@cache
def _loaded_by(file: Path) -> list[Path]:
    if file in NOT_FOLLOWED:
        return []
    outline = _outline(file)
    names = [*outline.imported, *LOADED_BY_NAME.get(file, [])]
    files = [one for name in names for one in _files(name)]
    if file not in LOADED_BY_NAME:
        files += [one for name in outline.loaded_by_name for one in _candidates(name, file)]
    return files


def _candidates(name: str, caller: Path) -> list[Path]:
    if not name:
        return [*caller.parent.rglob("*.py")]
    if not name.endswith("."):
        return _files(name)
    packages = _files(name.removesuffix("."))
    return [*packages[-1].parent.rglob("*.py")] if packages else []


@cache
def _outline(file: Path) -> _Outline:
    """Kept beside the bytecode, as parsing the package would double each start of Snakemake."""
    source = file.read_bytes()
    key = sha256(source + _PARSER).hexdigest()
    kept = file.parent / "__pycache__" / f"{file.stem}.outline.json"
    with suppress(OSError, ValueError, KeyError):
        return _Outline(*read_json(kept)[key])
    outline = _parse(source)
    with suppress(OSError):
        write_json(kept, {key: outline})
    return outline


def _parse(source: bytes) -> _Outline:
    tree, imported, loaded_by_name = ast.parse(source), [], []
    for node in ast.walk(tree):
        match node:
            case ast.Import():
                imported += [alias.name for alias in node.names]
            case ast.ImportFrom():
                imported += [f"{node.module}", *(f"{node.module}.{one.name}" for one in node.names)]
            case ast.Call(ast.Name("import_module") | ast.Attribute(attr="import_module")):
                loaded_by_name.append(_known_part(node.args[0]))
            case ast.Expr(ast.Constant() as prose):
                prose.value = ""
    return _Outline(sha256(ast.unparse(tree).encode()).hexdigest(), imported, loaded_by_name)


def _known_part(name: ast.expr) -> str:
    match name:
        case ast.Constant(str(module)):
            return module
        case ast.JoinedStr([ast.Constant(str(start)), *_]):
            return f"{start.rpartition('.')[0]}."
    return ""
