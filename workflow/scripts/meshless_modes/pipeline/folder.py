"""An output folder that holds the whole of one run, and never parts of two."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from shutil import rmtree

from meshless_modes.exports.page.sections import SECTIONS
from meshless_modes.pipeline.decompositions import DECOMPOSITIONS
from meshless_modes.pipeline.derived.table import DERIVED, SWEEP
from meshless_modes.support.checkpoints import UNFINISHED, unfinished
from meshless_modes.support.errors import InputError
from meshless_modes.support.files import locked
from meshless_modes.support.words import counted

ENDINGS = (".h5", ".csv", "_temporal.csv", ".vti", ".gif")
FIGURES = ("seeding", "mean", "occupancy", *DECOMPOSITIONS, "pod_convergence")
RESULT_NAMES = (
    *("data.txt", "summary.json", "field.h5", "mean.vti", "index.html"),
    *(name + ending for name in FIGURES for ending in (".png", ".pdf", ".svg")),
    *(name + ending for name in DECOMPOSITIONS for ending in ENDINGS),
)


@contextmanager
def staged(
    folder: Path,
    inputs: list[Path],
    overwrite: bool,
    say: Callable[[str], None] = print,
    subfolders: Sequence[str] = (),
    other_inputs: Sequence[Path] = (),
) -> Iterator[tuple[Path, Path]]:
    """Yield an empty folder, whose files move into `folder` only on success, and one for stores.

    inputs: the particles' files. other_inputs: any others that the run reads.
    subfolders: those that its derived results will have.
    """
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        with locked(folder):
            earlier = _earlier_results(folder, subfolders)
            _check_apart(folder, earlier, inputs, other_inputs)
            if earlier and not overwrite:
                raise InputError(
                    f"{folder} holds results already, such as {earlier[0].name}: "
                    "give another folder, or --overwrite to replace them all"
                )
            with _scratch_in(folder) as scratch, _store_in(folder) as store:
                yield scratch, store
                for path in earlier:
                    if path.is_dir() and not path.is_symlink():
                        rmtree(path)
                    else:
                        path.unlink(missing_ok=True)
                for path in scratch.iterdir():
                    path.replace(folder / path.name)
    finally:
        # Only a failed run leaves these empty.
        for path in created:
            with suppress(OSError):
                path.rmdir()
    if earlier:
        say(f"Replaced the {counted(len(earlier), 'file')} of an earlier run")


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


def _earlier_results(folder: Path, subfolders: Sequence[str]) -> list[Path]:
    """A subfolder without a result's sections is the user's own, and must stay."""
    earlier = [path for name in RESULT_NAMES if (path := folder / name).exists()]
    for path in (folder / name for name in (*DERIVED, SWEEP)):
        if (path / SECTIONS).exists():
            earlier.append(path)
        elif path.name in subfolders and path.exists():
            raise InputError(f"{path} is in the way of a result: move it, or give another --out")
    return earlier


def _check_apart(
    folder: Path, earlier: list[Path], inputs: list[Path], other_inputs: Sequence[Path]
) -> None:
    sources = [*inputs, *other_inputs]
    for path in earlier:
        if path.is_dir() and any(path.resolve() in one.resolve().parents for one in sources):
            raise InputError(f"{path} holds an input, and would be replaced: give another --out")
        if any(path.samefile(source) for source in sources):
            raise InputError(
                f"{path} is an input, and a result has the same name: give another folder as --out"
            )
    if len(inputs) > 1 and folder.exists() and folder.samefile(inputs[0].parent):
        raise InputError(
            f"{folder} holds the input files, and results there would be taken for data: "
            "give another folder as --out"
        )
