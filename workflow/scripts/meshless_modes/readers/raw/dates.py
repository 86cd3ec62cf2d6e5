"""A column of times, which may hold dates, as numbers."""

import re
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from meshless_modes.readers.raw import units
from meshless_modes.readers.raw.table import Names, Table
from meshless_modes.support.errors import InputError

ORDERS = {"day/month": r"\4-\3-\1", "month/day": r"\4-\1-\3"}
DAY = 86400.0
_YEAR_FIRST = r"[0-9]{4}[-/][0-9]{1,2}[-/][0-9]|[0-9]{8}T"
_YEAR_LAST = r"^([0-9]{1,2})([./-])([0-9]{1,2})\2([0-9]{4})"
_NAMED_MONTH = r"(?:[0-9]{1,2}[ -][A-Za-z]{3,9}|[A-Za-z]{3,9} [0-9]{1,2},?)[ -][0-9]{4}"
_TIME_OF_DAY = r"(?:([0-9]{1,6}) days?,? )?([0-9]{1,3}):([0-9]{2}):([0-9]{2}(?:[.,][0-9]+)?)$"
_SINCE = re.compile(r"(\w+) since (.+)", re.I)


def _starts_like(column: np.ndarray, pattern: str) -> bool:
    texts = (cell for cell in column if isinstance(cell, str)) if column.dtype == object else ()
    return bool(re.match(pattern, next(iter(texts), "").strip()))


def holds_dates(column: np.ndarray) -> bool:
    return column.dtype.kind == "M" or _starts_like(
        column, f"{_YEAR_LAST}|{_YEAR_FIRST}|{_NAMED_MONTH}"
    )


def holds_times_of_day(column: np.ndarray) -> bool:
    return _starts_like(column, _TIME_OF_DAY)


def since(unit: str) -> tuple[float, str] | None:
    """The seconds in the unit, and the date, of such as "hours since 2020-01-01"."""
    match = _SINCE.fullmatch(unit)
    seconds = units.SECONDS.get(units.standard(match[1])) if match else None
    return (seconds, match[2]) if match and seconds else None


class TimeReader:
    """Reads one table after another. Text waits for `finish`: one file may not show its order."""

    def __init__(self) -> None:
        self._kind = ""
        self._epoch: Any = None
        self._texts = Names()
        self._places: list[str] = []

    def read(self, table: Table, index: int) -> np.ndarray:
        column, label = table.columns[index], table.labels[index]
        counted = since(units.split_label(label)[1])
        if table.calendar and column.dtype.kind in "fiu" and " since " in label:
            kind, times = "calendar dates", self._by_their_calendar(table, index)
        elif column.dtype.kind in "mM" or counted:
            kind, times = "dates", self._elapsed(table, index, counted)
        elif column.dtype == object and any(hasattr(cell, "toordinal") for cell in column[:100]):
            kind, times = "calendar dates", self._by_their_calendar(table, index)
        elif self._kind == "text" or holds_dates(column) or holds_times_of_day(column):
            kind, times = "text", self._texts.read(table, index)
            codes, rows = np.unique(times, return_index=True)
            self._places += map(table.place, rows[codes >= len(self._places)])
        else:
            kind, times = "numbers", table.numbers(index)
        if self._kind not in ("", kind):
            raise InputError(f"{table.path}: {label!r} holds {kind}, and {self._kind} before")
        self._kind = kind
        return times

    def _elapsed(self, table: Table, index: int, counted: tuple[float, str] | None) -> np.ndarray:
        column = table.columns[index]
        if column.dtype.kind == "m":
            return column / np.timedelta64(1, "s")
        if column.dtype.kind == "M" or not counted:
            first = column[np.argmax(~np.isnat(column))]
            start, seconds = pd.Timestamp(first), (column - first) / np.timedelta64(1, "s")
        else:
            start = pd.to_datetime(counted[1], errors="coerce", utc=True).tz_localize(None)
            seconds = table.numbers(index) * counted[0]
        if pd.isna(start):
            return seconds
        self._epoch = self._epoch or start
        return seconds + (start.to_numpy() - self._epoch.to_numpy()) / np.timedelta64(1, "s")

    def _by_their_calendar(self, table: Table, index: int) -> np.ndarray:
        """Python's dates, or cftime's, whose year may have 360 days."""
        import cftime

        (codes, found), label = pd.factorize(table.columns[index]), table.labels[index]
        try:
            if found.dtype != object:
                found = cftime.num2date(found, units.split_label(label)[1], table.calendar)
            self._epoch = self._epoch or next(iter(found), None)
            seconds = [(date - self._epoch).total_seconds() for date in found]
        except (TypeError, ValueError, AttributeError, OverflowError) as error:
            raise InputError(
                f"{table.path}: {label!r} holds no dates of one kind ({error})"
            ) from None
        return np.array([*seconds, np.nan])[codes]

    def finish(self, times: np.ndarray, order: str) -> tuple[np.ndarray, str | None]:
        """All that `read` gave, and None. Dates give seconds from the first, and what that was."""
        if self._kind == "numbers":
            return times, None
        if self._kind == "text":
            seconds, start = self._parse(pd.Series(list(self._texts.numbers), dtype=object), order)
            return np.append(seconds, np.nan)[times], start
        if self._epoch is None or not (known := times[np.isfinite(times)]).size:
            return times, ""
        try:
            return times - known.min(), str(self._epoch + timedelta(seconds=known.min()))
        except (ValueError, OverflowError):
            return times - known.min(), "the first date"

    def _parse(self, texts: pd.Series, order: str) -> tuple[np.ndarray, str]:
        spelled = texts.str.replace(r"(?<=:[0-9]{2}),", ".", regex=True)
        if spelled.str.match(_TIME_OF_DAY).all():
            return _of_day(spelled, texts)
        orders = [order] if order in ORDERS else list(ORDERS)
        if len(orders) > 1 and re.match(r"[0-9]+\.", texts[0]):
            orders = ["day/month"]  # Nobody who writes points puts the month first.
        readings = [_stamps(spelled.str.replace(_YEAR_LAST, ORDERS[o], regex=True)) for o in orders]
        whole = [stamps for stamps in readings if stamps.notna().all()]
        if not whole:
            at = max(int(stamps.isna().argmax()) for stamps in readings)
            raise InputError(f"{self._places[at]}: {texts[at][:40]!r} is not a date and time")
        elapsed = [((s - s.min()) / pd.Timedelta(seconds=1)).to_numpy() for s in whole]
        if not np.array_equal(elapsed[0], elapsed[-1]):
            raise InputError(
                f"{self._places[0]}: in dates like {texts[0][:40]!r}, the day or the month could "
                "come first. Give time in units as day/month or as month/day"
            )
        return elapsed[0], texts[elapsed[0].argmin()]


def _stamps(texts: pd.Series) -> pd.Series:
    if (named := texts.str.match(_NAMED_MONTH)).any():
        return pd.to_datetime(texts.where(named), format="mixed", errors="coerce", utc=True)
    texts = texts.where(texts.str.match(_YEAR_FIRST))
    stamps = pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True)
    if not texts.str.contains(r"(?i)\s(?:[ap]m|utc)$", na=False).any():
        return stamps
    # This parser would swap a month past 12 with the day.
    texts = texts.mask(texts.str.match(r"[0-9]{4}.(?:1[3-9]|[23][0-9])", na=False))
    return pd.to_datetime(texts, format="mixed", errors="coerce", utc=True)


def _of_day(spelled: pd.Series, texts: pd.Series) -> tuple[np.ndarray, str]:
    parts = spelled.str.extract(_TIME_OF_DAY).astype(float).fillna(0).to_numpy()
    seconds = parts @ [DAY, 3600, 60, 1]
    ordered = np.sort(seconds)
    # The first row is late in the evening, and most of a day is empty: midnight has passed.
    jumps = np.flatnonzero(np.diff(ordered) > DAY / 2)
    if jumps.size and seconds[0] > ordered[jumps[0]]:
        seconds = np.where(seconds <= ordered[jumps[0]], seconds + DAY, seconds)
    return np.round(seconds - seconds.min(), 9), texts[seconds.argmin()]
