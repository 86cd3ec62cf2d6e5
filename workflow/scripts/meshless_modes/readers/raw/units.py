"""Units as files spell them, and the factors between them."""

import re
import unicodedata

from meshless_modes.readers.raw import cells

FRAME = "frame"
# Anything longer is prose, which would be slow to search for a unit.
LONGEST_LABEL = 100
METRES = {"km": 1e3, "m": 1.0, "cm": 1e-2, "mm": 1e-3, "µm": 1e-6, "nm": 1e-9, "Å": 1e-10}
METRES |= {"in": 0.0254, "ft": 0.3048}
SECONDS = {"h": 3600.0, "min": 60.0, "s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}
SECONDS |= {"day": 86400.0, "ps": 1e-12, "fs": 1e-15}

_SPELLINGS = {
    "km": "kilometer kilometre",
    "m": "meter metre",
    "Å": "angstrom å",
    "cm": "centimeter centimetre",
    "mm": "millimeter millimetre",
    "µm": "um micron micrometer micrometre",
    "in": "inch inches",
    "px": "pix pixel",
    "s": "sec second",
    "ms": "msec millisecond",
    "µs": "us usec microsecond",
    "min": "minute",
    "ns": "nanosecond",
    "h": "hr hour",
    "day": "day",
    FRAME: "fr",
}
_STANDARD = {
    spelling + plural: unit
    for unit, spellings in _SPELLINGS.items()
    for spelling in [*spellings.split(), *([FRAME] if unit == FRAME else [])]
    for plural in ("", "s")
} | {unit: unit for unit in [*METRES, *SECONDS, "px"]}

_BRACKETED = re.compile(r"(.*?\S)[\s_]*[\[({]\s*([^\[\]]*?)\s*[\])}]")
_APPENDED = re.compile(r"(.+?)(?:\s+in\s+|\s*[/,]\s*|[\s_]+)(\S.*)")
_RATE = re.compile(r"(\w*?)\s*(?:/|[\s_]per[\s_]|_)\s*(\w+)|(\w+)[\s.*·]+(\w+)(?:\^|\*\*)?-1")


def standard(unit: str) -> str:
    """Our spelling of a length, a time or a speed. Any other unit is returned as it is."""
    plain = unicodedata.normalize("NFKC", unit).strip().lower()
    plain = plain.replace("\N{GREEK SMALL LETTER MU}", "µ").replace("\N{MINUS SIGN}", "-")
    if plain in _STANDARD:
        return _STANDARD[plain]
    if rate := _RATE.fullmatch(plain):
        length, time = (part for part in rate.groups() if part is not None)
        if (length in _STANDARD or not length) and is_time(_STANDARD.get(time, "")):
            return f"{_STANDARD.get(length, '')}/{_STANDARD[time]}"
    return "" if plain in ("-", "1") else unit.strip()


def is_time(unit: str) -> bool:
    return unit in SECONDS or unit == FRAME


def seconds_in(time: str) -> float | None:
    """How long a unit of time is, or a number of them, such as the "250us" between two pulses."""
    if not (match := re.fullmatch(r"\(?([0-9.]+(?:e-?[0-9]+)?)?\s*(\w+)\)?", time)):
        return None
    count = cells.number(match[1] or "1", ".") or 0.0
    return count * SECONDS.get(standard(match[2]), 0.0) or None


def is_known(unit: str) -> bool:
    """Whether a standard spelling is that of a length, a time or a speed."""
    length, _, time = unit.partition("/")
    return length in _STANDARD and (not time or is_time(time))


def split_label(label: str) -> tuple[str, str]:
    """The name and the unit in a label such as "x [mm]", "u (m/s)" or "x_mm"."""
    label = label.strip()
    if len(label) > LONGEST_LABEL:
        return label, ""
    if match := _BRACKETED.fullmatch(label):
        # Brackets may hold an index instead: "velocity[0]".
        return (label, "") if match[2].isdigit() else (match[1], standard(match[2]))
    at = 1
    while match := _APPENDED.fullmatch(label, at - 1):
        if is_known(unit := standard(match[2])):
            return label[: match.end(1)], unit
        at = match.start(2) + 1
    return label, ""


def factor(unit: str, target: str) -> float | None:
    """What turns a length or a time in `unit` into one in `target`, if that is known."""
    if unit == target:
        return 1.0
    for sizes in (METRES, SECONDS):
        if unit in sizes and target in sizes:
            return sizes[unit] / sizes[target]
    return None
