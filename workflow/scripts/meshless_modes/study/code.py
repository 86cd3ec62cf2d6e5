"""A fingerprint of the code that a script runs, so that a changed algorithm reruns its stage."""

import ast
from functools import cache
from hashlib import sha256
from pathlib import Path

PACKAGE = Path(__file__).parent.parent


def code_hash(*starts: Path | str) -> str:
    """Covers each start, a file or a module's name, and all that they import from the package.

    Comments, docstrings and layout do not count.
    """
    pending = [start if isinstance(start, Path) else _file_of(start) for start in starts]
    texts: dict[Path, str] = {}
    while pending:
        file = pending.pop()
        if file is not None and file not in texts:
            texts[file], imported = _parse(file)
            pending += map(_file_of, imported)
    return sha256("\n".join(sorted(texts.values())).encode()).hexdigest()[:16]


def _file_of(module: str) -> Path | None:
    top, *rest = module.split(".")
    file = PACKAGE.joinpath(*rest).with_suffix(".py")
    return file if top == PACKAGE.name and rest and file.is_file() else None


@cache
def _parse(file: Path) -> tuple[str, list[str]]:
    """The code without its prose, and the names that it imports."""
    tree = ast.parse(file.read_bytes())
    imported = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imported += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            imported += [f"{node.module}", *(f"{node.module}.{name.name}" for name in node.names)]
        elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = ""
    return ast.unparse(tree), imported
