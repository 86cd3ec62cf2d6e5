"""A fingerprint of the code that a script runs, so that a changed algorithm reruns its stage."""

import ast
from functools import cache
from hashlib import sha256
from pathlib import Path

from meshless_modes.support.kinds import KINDS

PACKAGE = Path(__file__).parents[2]


def stored_classes(*folders: str) -> list[str]:
    """The modules under these folders of the package whose classes a stored file may hold."""
    modules = {place.rpartition(".")[0] for place in KINDS.values()}
    return sorted(f"{PACKAGE.name}.{name}" for name in modules if name.split(".")[0] in folders)


# These could load far more by name than one job does. Its rule names the rest: see `script_hash`.
LOADED_BY_NAME = {
    PACKAGE / "support/hdf5.py": stored_classes("model"),
    PACKAGE / "study/figures/render.py": [],
}


def code_hash(*starts: Path | str) -> str:
    """Of `code_files`. Comments, docstrings and layout do not count."""
    texts = sorted(_parse(file)[0] for file in code_files(*starts))
    return sha256("\n".join(texts).encode()).hexdigest()[:16]


@cache
def code_files(*starts: Path | str) -> frozenset[Path]:
    """Each start, a file or a module's name, and all that they load from the package."""
    pending = [file for one in starts for file in ([one] if isinstance(one, Path) else _files(one))]
    found = set()
    while pending:
        if (file := pending.pop()) not in found:
            found.add(file)
            pending += _parse(file)[1]
    return frozenset(found)


@cache
def _files(module: str) -> list[Path]:
    """What importing a module runs: its own file, and that of each package above it."""
    top, *rest = module.split(".")
    places = [PACKAGE.joinpath(*rest[:depth]) for depth in range(len(rest) + 1)]
    files = [*(place / "__init__.py" for place in places), places[-1].with_suffix(".py")]
    return [file for file in files if top == PACKAGE.name and file.is_file()]


@cache
def _parse(file: Path) -> tuple[str, list[Path]]:
    """The code without its prose, and the files that it loads."""
    tree = ast.parse(file.read_bytes())
    names, files = [*LOADED_BY_NAME.get(file, [])], []
    for node in ast.walk(tree):
        match node:
            case ast.Import():
                names += [alias.name for alias in node.names]
            case ast.ImportFrom():
                names += [f"{node.module}", *(f"{node.module}.{name.name}" for name in node.names)]
            case ast.Call(ast.Name("import_module") | ast.Attribute(attr="import_module")):
                files += [] if file in LOADED_BY_NAME else _candidates(node.args[0], file)
            case ast.Expr(ast.Constant() as prose):
                prose.value = ""
    return ast.unparse(tree), files + [one for name in names for one in _files(name)]


def _candidates(name: ast.expr, caller: Path) -> list[Path]:
    """What `import_module(name)` may load: all under the folder it names, or else the caller's."""
    match name:
        case ast.Constant(str(module)):
            return _files(module)
        case ast.JoinedStr([ast.Constant(str(start)), *_]):
            packages = _files(start.rpartition(".")[0])
            return [*packages[-1].parent.rglob("*.py")] if packages else []
    return [*caller.parent.rglob("*.py")]
