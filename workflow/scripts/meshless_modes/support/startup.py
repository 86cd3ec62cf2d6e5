"""A quicker start and end for our own programs. A library leaves these settings to its user."""

import atexit
import gc


def collect_garbage_rarely() -> None:
    """Call before the large imports.

    They make many objects and no garbage, and Python's collector would walk them again and again,
    and once more at exit. That is a third of the time of a short job.
    """
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
