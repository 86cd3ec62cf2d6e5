"""How far a long stage is, and the time left, on standard error.

Any loop may be `tracked`. Nothing shows outside `showing`, nor for a loop that ends at once or runs
inside another.
"""

import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from tqdm import tqdm

Item = TypeVar("Item")

DELAY_SECONDS = 2.0
SECONDS_BETWEEN_LOG_LINES = 15.0


@dataclass
class _State(threading.local):
    is_shown: bool = False
    bar: "tqdm | None" = None


_state = _State()


@contextmanager
def showing(wanted: bool = True) -> Iterator[None]:
    before = _state.is_shown
    _state.is_shown = before or wanted
    try:
        yield
    finally:
        _state.is_shown = before
        # An exception may leave a loop open for as long as its traceback lives.
        if not before and _state.bar is not None:
            _state.bar.close()
            _state.bar = None


def announce(step: str) -> None:
    """Name a step, which may hold several stages."""
    if _state.is_shown:
        print(f"{step} ...", file=sys.stderr, flush=True)


@contextmanager
def stage(title: str, total: float, done: float = 0) -> Iterator[Callable[[float], Any]]:
    """Yield a function that counts so much more of `total` as done."""
    if not _state.is_shown or _state.bar is not None:
        yield lambda _: None
        return
    bar = _state.bar = _new_bar(title, total, done)
    try:
        yield lambda amount: bar.update(min(amount, total - bar.n))
    finally:
        bar.close()
        if _state.bar is bar:
            _state.bar = None


def tracked(items: Iterable[Item], title: str, count: int | None = None) -> Iterator[Item]:
    """The items, each counted as done when the next is asked for. `count` is their number."""
    if count is None:
        items = items if isinstance(items, Sized) else list(items)
        count = len(items)
    with stage(title, count) as advance:
        for item in items:
            yield item
            advance(1)


def _new_bar(title: str, total: float, done: float) -> "tqdm":
    from tqdm import tqdm

    style: dict[str, Any] = {
        "bar_format": "{l_bar}{bar}| {elapsed} gone, {remaining} left",
        "file": sys.stderr,
    }
    if not sys.stderr.isatty():
        style = {
            "bar_format": "{desc}: {percentage:.0f}%, {remaining} left",
            "file": _Lines(),
            "mininterval": SECONDS_BETWEEN_LOG_LINES,
        }
    style |= {"leave": False, "delay": DELAY_SECONDS, "miniters": 0, "smoothing": 0}
    return tqdm(desc=title, total=total, initial=done, **style)


class _Lines:
    """A bar would litter a log, so each of its states is a line there."""

    def write(self, text: str) -> None:
        if text.strip():
            print(text.strip(), file=sys.stderr, flush=True)
