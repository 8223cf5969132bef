"""The embedded fonts. ReportLab prints a missing glyph without a word, so each is checked."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

from calcarine.errors import InputError
from calcarine.fileio.text import tidy
from calcarine.outputs.pdf.scripts import in_printing_order, needs_shaping
from calcarine.settings import Settings

REGULAR, BOLD = "DejaVuSans", "DejaVuSans-Bold"
MISSING = "□"

_extra: ContextVar[str | None] = ContextVar("extra_font", default=None)


@cache
def register_fonts() -> None:
    # matplotlib ships the fonts; finding them without importing it saves half a second.
    spec = find_spec("matplotlib")
    if spec is None or spec.origin is None:
        raise ImportError("matplotlib, which holds the report's fonts, is not installed")
    folder = Path(spec.origin).parent / "mpl-data" / "fonts" / "ttf"
    for name in (REGULAR, BOLD):
        pdfmetrics.registerFont(TTFont(name, folder / f"{name}.ttf"))
    pdfmetrics.registerFontFamily(REGULAR, REGULAR, BOLD, REGULAR, BOLD)


@cache
def _register_extra(path: Path) -> str:
    name = f"Extra-{hashlib.sha256(bytes(path)).hexdigest()[:8]}"
    try:
        pdfmetrics.registerFont(TTFont(name, path))
    except Exception as error:
        raise InputError(
            f"The font {path.name} cannot be used; it must be TrueType ({error})."
        ) from None
    pdfmetrics.registerFontFamily(name, name, name, name, name)
    return name


@contextmanager
def fonts_with(extra: Path | None) -> Iterator[None]:
    """While this lasts, the lab's own font prints what DejaVu cannot."""
    register_fonts()
    token = _extra.set(_register_extra(extra) if extra else None)
    try:
        yield
    finally:
        _extra.reset(token)


@cache
def _glyphs(font: str) -> frozenset[int]:
    register_fonts()
    # ReportLab's subsets hold only the Basic Multilingual Plane truly.
    glyphs = pdfmetrics.getFont(font).face.charToGlyph  # type: ignore[attr-defined]
    return frozenset(code for code, glyph in glyphs.items() if glyph and code <= 0xFFFF)


def _font_for(character: str, font: str) -> str | None:
    if needs_shaping(character):
        return None
    options = filter(None, (font, REGULAR, _extra.get()))
    return next((name for name in options if ord(character) in _glyphs(name)), None)


def runs(text: str, font: str) -> list[tuple[str, str]]:
    """Stretches of text, each with a font that can print it. What none can becomes a box."""
    if text.isascii():
        return [(text, font)]
    stretches = groupby(in_printing_order(text), lambda character: _font_for(character, font))
    return [
        ("".join(c if name else MISSING for c in part), name or font) for name, part in stretches
    ]


def unprintable(text: str) -> str:
    """The characters that the fonts now in use would print as boxes, each once."""
    characters = dict.fromkeys(in_printing_order(text))
    return "".join(c for c in characters if not c.isascii() and not _font_for(c, REGULAR))


def unprintable_in(text: str, settings: Settings) -> str:
    """The characters of a typed text that a report would print as boxes, each once."""
    with fonts_with(settings.report.font):
        return unprintable(tidy(text))


def width_of(text: str, size: float, font: str = REGULAR) -> float:
    register_fonts()
    return sum(pdfmetrics.stringWidth(part, name, size) for part, name in runs(text, font))


def shortened(text: str, width: float, size: float, font: str = REGULAR) -> str:
    if width_of(text, size, font) <= width:
        return text
    while text and width_of(f"{text}…", size, font) > width:
        text = text[: min(len(text) - 1, 300)]
    return f"{text}…"
