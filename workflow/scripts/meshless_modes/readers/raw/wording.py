"""Pieces of messages."""

from collections.abc import Sequence


def some(items: Sequence[object], limit: int = 5) -> str:
    """The first few items, and how many more there are."""
    shown = ", ".join(str(item)[:80] for item in items[:limit])
    return shown if len(items) <= limit else f"{shown} and {len(items) - limit} more"


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def missing_extra(path: object, files: str, library: str, extra: str) -> str:
    return (
        f"{path}: {files} need the {library} library, which is the extra called {extra}: "
        f"pip install {library}"
    )


class Caution(str):
    """A note that is also a warning: the reading may well not be the one that is meant."""
