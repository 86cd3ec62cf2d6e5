"""An output folder that holds the whole of one run, and never parts of two."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from shutil import rmtree

from meshless_modes.pipeline.decompositions import DECOMPOSITIONS
from meshless_modes.support.checkpoints import UNFINISHED, unfinished
from meshless_modes.support.errors import InputError
from meshless_modes.support.files import locked

ENDINGS = (".h5", ".csv", "_temporal.csv", ".vti", ".png", "_convergence.png", ".gif")
RESULT_NAMES = (
    *("data.txt", "seeding.png", "summary.json", "field.h5", "mean.vti", "mean.png"),
    *("occupancy.png", "index.html"),
    *(name + ending for name in DECOMPOSITIONS for ending in ENDINGS),
)


@contextmanager
def staged(
    folder: Path, inputs: list[Path], overwrite: bool, say: Callable[[str], None] = print
) -> Iterator[tuple[Path, Path]]:
    """Yield an empty folder, whose files move into `folder` only on success, and one for stores."""
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        with locked(folder):
            earlier = [path for name in RESULT_NAMES if (path := folder / name).exists()]
            _check_apart(folder, earlier, inputs)
            if earlier and not overwrite:
                raise InputError(
                    f"{folder} holds results already, such as {earlier[0].name}: "
                    "give another folder, or --overwrite to replace them all"
                )
            with _scratch_in(folder) as scratch, _store_in(folder) as store:
                yield scratch, store
                for path in earlier:
                    path.unlink(missing_ok=True)
                for path in scratch.iterdir():
                    path.replace(folder / path.name)
    finally:
        # Only a failed run leaves these empty.
        for path in created:
            with suppress(OSError):
                path.rmdir()
    if earlier:
        say(f"Replaced the {len(earlier)} files of an earlier run")


@contextmanager
def _store_in(folder: Path) -> Iterator[Path]:
    try:
        with unfinished(folder) as store:
            yield store
    except BaseException as error:
        if (kept := folder / UNFINISHED).exists():
            error.add_note(f"The work so far is in {kept}, for the same command to go on.")
        raise


@contextmanager
def _scratch_in(folder: Path) -> Iterator[Path]:
    # A fixed name, so that the next run clears what a killed one left.
    scratch = folder / ".partial.results"
    rmtree(scratch, ignore_errors=True)
    scratch.mkdir()
    try:
        yield scratch
    except OSError as error:
        if error.filename and Path(error.filename).is_relative_to(scratch):
            error.filename = str(folder / Path(error.filename).relative_to(scratch))
        raise
    finally:
        rmtree(scratch, ignore_errors=True)


def _check_apart(folder: Path, earlier: list[Path], inputs: list[Path]) -> None:
    for path in earlier:
        if any(path.samefile(source) for source in inputs):
            raise InputError(
                f"{path} is an input, and a result has the same name: give another folder as --out"
            )
    if len(inputs) > 1 and folder.exists() and folder.samefile(inputs[0].parent):
        raise InputError(
            f"{folder} holds the input files, and results there would be taken for data: "
            "give another folder as --out"
        )
