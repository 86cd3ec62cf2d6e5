"""A zip archive as a source: it stands for the folder, or the one file, that it holds."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from meshless_modes.readers.arrays.containers import kind_of
from meshless_modes.readers.formats import workbook
from meshless_modes.readers.raw import archives
from meshless_modes.readers.raw.series import is_hidden, list_entries
from meshless_modes.support.errors import InputError


def _is_archive(path: Path) -> bool:
    if not archives.is_zip(path) or workbook.recognises(path, {}):
        return False
    return path.suffix.lower() == ".zip" or not kind_of(path)


def archives_in(source: Path) -> list[Path]:
    """The source if it is an archive, or its files if all of those are."""
    files = [source] if source.is_file() else list_entries(source)
    files = [file for file in files if not is_hidden(file)]
    return files if all(map(_is_archive, files)) else []


@contextmanager
def unzipped(sources: list[Path]) -> Iterator[list[Path]]:
    """The sources with their archives unpacked. Errors name a member as run.zip/tracks.csv."""
    found = [archives_in(source) for source in sources]
    if not any(found):
        yield sources
        return
    with TemporaryDirectory() as scratch:

        def unpacked(archive: Path) -> Path:
            folder = Path(scratch, *archive.resolve().parts[1:-1], archive.name)
            files = archives.unzip(archive, folder)
            return files[0] if len(files) == 1 else folder

        try:
            yield [
                path
                for source, inside in zip(sources, found, strict=True)
                for path in list(map(unpacked, inside)) or [source]
            ]
        except InputError as error:
            raise InputError(str(error).replace(scratch, "")) from None
