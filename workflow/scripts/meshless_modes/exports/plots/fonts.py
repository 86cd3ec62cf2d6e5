"""The lettering of figures: powers in units, and scripts that Matplotlib's fonts lack."""

from contextlib import suppress
from functools import cache

from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from meshless_modes.exports.plots.style import SETTINGS, plain
from meshless_modes.exports.text.names import with_superscripts


def drawable(name: str, otherwise: str) -> str:
    """A user's name for a label, if the machine has the fonts for it."""
    return plain(name if all(map(_family_with, name)) else otherwise)


def typeset(figure: Figure) -> None:
    """Raise powers, and give each text the fonts that it needs. What none has becomes a "?"."""
    for label in figure.findobj(Text):
        text = label.get_text()
        if "$" not in text:
            text = with_superscripts(text)
        if not text.isascii():
            families = sorted(set(filter(None, map(_family_with, text))))
            label.set_fontfamily([*SETTINGS["font.family"], *families])
            label.set_text("".join(letter if _family_with(letter) else "?" for letter in text))


@cache
def _family_with(letter: str) -> str | None:
    usual = SETTINGS["font.family"]
    if letter.isascii():
        return usual[0]
    # Matplotlib's font of last resort has a placeholder for every character.
    fonts = [
        font
        for font in fontManager.ttflist
        if (font.style, font.weight) == ("normal", 400) and "Last Resort" not in font.name
    ]
    fonts.sort(key=lambda font: (font.name not in usual, font.name))
    return next((font.name for font in fonts if ord(letter) in _characters(font.fname)), None)


@cache
def _characters(path: str) -> frozenset[int]:
    with suppress(OSError, RuntimeError):
        return frozenset(FT2Font(path).get_charmap())
    return frozenset()
