"""The phase average, by a frequency, a signal or a pair of POD modes."""

from pathlib import Path
from typing import Any

from meshless_modes.derived.phase_average import phase_average
from meshless_modes.exports.derived.phases import write_phase_average
from meshless_modes.exports.page.sections import Section
from meshless_modes.pipeline.derived.inputs import Fitted, Record
from meshless_modes.readers.signals import read_signal


def check(record: Record, signal: Path | None = None, **_: Any) -> None:
    if signal is not None:
        read_signal(signal, record.times, record.metadata)


def write(fitted: Fitted, folder: Path, **arguments: Any) -> list[Section]:
    if "pair" in arguments:
        arguments["modes"] = fitted.pod(arguments["pair"])
    return write_phase_average(phase_average(fitted.field, **arguments), folder)
