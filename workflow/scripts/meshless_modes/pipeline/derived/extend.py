"""Extended POD: of the pressure, a probe's signal, a stored field or another column."""

import re
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from meshless_modes.decompositions.core.comparison import JUDGED_MODES, check_same_times
from meshless_modes.exports.derived.comparison import write_extended
from meshless_modes.exports.page.sections import Section
from meshless_modes.fitting.regress import regress
from meshless_modes.model.field import Field
from meshless_modes.pipeline.derived.inputs import Fitted, Record, stored_field
from meshless_modes.pipeline.derived.steps import filled
from meshless_modes.pipeline.reading import Source
from meshless_modes.readers.signals import read_signal
from meshless_modes.support.checkpoints import unfinished
from meshless_modes.support.errors import InputError

# A file, or the name of the pressure or of a column.
Quantity = Path | str


def check(record: Record, quantities: list[Quantity]) -> None:
    for quantity in quantities:
        if isinstance(quantity, Path) and quantity.suffix == ".h5":
            check_same_times(record.times, record.metadata, stored_field(quantity))
        elif isinstance(quantity, Path):
            read_signal(quantity, record.times, record.metadata)
        elif quantity != "pressure":
            start = replace(_of_column(record.source, quantity), snapshots=slice(2), mend=False)
            with TemporaryDirectory() as store, warnings.catch_warnings(action="ignore"):
                start.read(Path(store))


def write(fitted: Fitted, folder: Path, quantities: list[Quantity]) -> list[Section]:
    """Each has a subfolder, so that one which fails costs no other."""
    sections = []
    for number, quantity in enumerate(quantities, 1):
        name = Path(quantity).stem
        place = folder / "{}-{}".format(number, re.sub(r"\W", "_", name))
        made = filled(place, f"Extended POD of {name}", partial(_write, fitted, quantity, place))
        sections += [section.under(place.name) for section in made]
    return sections


def _write(fitted: Fitted, quantity: Quantity, folder: Path) -> list[Section]:
    with unfinished(folder) as store:
        extended = fitted.pod().extended(_other(fitted, quantity, store), JUDGED_MODES)
        return write_extended(extended, folder)


def _other(fitted: Fitted, quantity: Quantity, store: Path) -> Field | Path:
    if isinstance(quantity, Path):
        return (
            fitted.labelled_alike(stored_field(quantity)) if quantity.suffix == ".h5" else quantity
        )
    if quantity == "pressure":
        if not (file := fitted.folder / "pressure/pressure.h5").exists():
            raise InputError("the pressure was left out")
        return stored_field(file)
    particles, field = _of_column(fitted.source, quantity).read(store), fitted.field
    region = field.occupancy.region if field.occupancy else field.domain
    return fitted.labelled_alike(regress(particles, region, method="auto", mend=False, store=store))


def _of_column(source: Source, name: str) -> Source:
    """The units of the record's own values are not the column's."""
    units = {key: unit for key, unit in (source.units or {}).items() if key != "value"}
    return replace(source, columns={**(source.columns or {}), "values": [name]}, units=units)
