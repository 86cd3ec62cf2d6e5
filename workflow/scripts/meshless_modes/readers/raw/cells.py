"""Numbers as people and spreadsheets spell them."""

import re
import unicodedata

LONGEST = 400
MISSING = ["", "NA", "N/A", "n/a", "na", "NaN", "nan", "NAN", "-nan", "-NaN", "-nan(ind)", "null"]
MISSING += ["NULL", "None", "<NA>", "-", "--", "1.#QNAN", "-1.#IND", "1.#INF", "-1.#INF"]
MISSING += ["#N/A", "#NV", "#DIV/0!", "#NUM!", "#VALUE!", "#REF!"]

_WORDS = {word.lower(): float("nan") for word in MISSING}
_WORDS |= dict.fromkeys(["true", "yes", "wahr", "vrai"], 1.0)
_WORDS |= dict.fromkeys(["false", "no", "falsch", "faux"], 0.0)
_WORDS |= {"inf": float("inf"), "+inf": float("inf"), "-inf": float("-inf")}

_PLAIN = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?")
# "1,234" alone could be either kind of number, so a comma groups digits only before a fraction.
_GROUPED = re.compile(r"[-+]?\d{1,3}((,\d{3})+\.\d+|([\s'\u2019]\d{3})+(\.\d+)?)")
_SWAP_MARKS = str.maketrans(",.", ".,")


def number(cell: str, decimal: str) -> float | None:
    """The value of a cell: NaN if it is marked as missing, None if it is not a number."""
    text = cell.strip().strip("\"'").strip().lower()
    if len(text) > LONGEST:
        return None
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    if text in _WORDS:
        return _WORDS[text]
    if decimal == ",":
        text = text.translate(_SWAP_MARKS)
    if _GROUPED.fullmatch(text):
        text = re.sub(r"[^-\d.]", "", text)
    text = text.replace("d", "e")  # Fortran's exponent
    return float(text) if _PLAIN.fullmatch(text) else None


def is_number(cell: str) -> bool:
    return number(cell, ".") is not None or number(cell, ",") is not None
