"""Fonts for text in any script."""

import unicodedata
from contextlib import suppress
from functools import cache

from anyascii import anyascii
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

BASE_FAMILY = "DejaVu Sans"


@cache
def _base_font() -> FT2Font:
    return FT2Font(font_manager.findfont(font_manager.FontProperties(family=[BASE_FAMILY])))


@cache
def _family_with(letter: str) -> str | None:
    """Return an installed family that has the letter, by preference a plain sans-serif one."""
    if _base_font().get_char_index(ord(letter)):
        return BASE_FAMILY
    for path in _system_fonts():
        with suppress(OSError, RuntimeError, NotImplementedError):  # Not every installed file is a usable font.
            font = FT2Font(path)
            if font.scalable and font.get_char_index(ord(letter)) and font.style_name in ("Regular", "Book", "Normal"):
                font_manager.fontManager.addfont(path)
                return font.family_name
    return None


@cache
def _system_fonts() -> list[str]:
    # Emoji and last-resort fonts claim letters that they cannot draw in a PDF.
    paths = [
        path
        for path in font_manager.findSystemFonts()
        if not any(word in path.lower() for word in ("emoji", "lastresort"))
    ]
    return sorted(paths, key=lambda path: ("sans" not in path.lower(), "regular" not in path.lower(), path))


def printable(text: str) -> tuple[str, list[str]]:
    """Return the text and the font families that it needs. A letter that no font has is spelt in Latin letters."""
    text = "".join(letter for letter in unicodedata.normalize("NFC", text) if letter == "\n" or letter.isprintable())
    families = {letter: _family_with(letter) for letter in dict.fromkeys(text) if letter != "\n"}
    spelt = "".join(letter if families.get(letter, True) else anyascii(letter) or "?" for letter in text)
    return spelt, list(dict.fromkeys([BASE_FAMILY, *filter(None, families.values())]))
