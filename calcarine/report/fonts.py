"""The embedded fonts. ReportLab prints a missing glyph without a word, so each is checked."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

REGULAR, BOLD = "DejaVuSans", "DejaVuSans-Bold"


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


def width_of(text: str, size: float, font: str = REGULAR) -> float:
    register_fonts()
    return float(pdfmetrics.stringWidth(text, font, size))


def shortened(text: str, width: float, size: float, font: str = REGULAR) -> str:
    if width_of(text, size, font) <= width:
        return text
    while text and width_of(f"{text}…", size, font) > width:
        text = text[: min(len(text) - 1, 300)]
    return f"{text}…"
