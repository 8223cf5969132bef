"""What sections are built from. All text passes through here, and none of it is markup."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from html import escape
from typing import Any

from reportlab.lib.colors import Color
from reportlab.lib.styles import ParagraphStyle
from reportlab.platypus import Flowable, Paragraph, Spacer, Table

from calcarine.outputs.pdf.fonts import BOLD, REGULAR, runs
from calcarine.outputs.pdf.palette import ACCENT, INK, MUTED, RULE, WASH
from calcarine.outputs.wording import Wording
from calcarine.results.document import Results

BODY, SMALL = 8.5, 7.2
Cell = str | Flowable | list[Flowable]


FIGURE_HEIGHTS = (225, 185, 150, 120)


@dataclass(frozen=True)
class Room:
    """What page 1 has for its figures, once the warnings are placed."""

    rows: int
    height: float


@cache
def _style(size: float, bold: bool, colour: Color, after: float) -> ParagraphStyle:
    font = BOLD if bold else REGULAR
    return ParagraphStyle(
        "text",
        fontName=font,
        bulletFontName=font,
        fontSize=size,
        leading=size * 1.3,
        textColor=colour,
        spaceAfter=after,
    )


def _markup(text: str, font: str) -> str:
    return "".join(
        f'<font name="{name}">{escape(part, False)}</font>'
        for part, name in runs(text, font)
        if part
    )


class Heading(Paragraph):
    """A heading that stays with what follows it and becomes a bookmark."""

    def draw(self) -> None:
        self.canv.add_bookmark(self.getPlainText())  # type: ignore[attr-defined]
        super().draw()


@dataclass(frozen=True)
class Sheet:
    results: Results
    words: Wording
    width: float
    height: float

    @property
    def calibrated(self) -> bool:
        return self.results.amplitude_unit == "uV"

    def text(
        self,
        text: str,
        size: float = BODY,
        bold: bool = False,
        colour: Color = INK,
        after: float = 0,
        lead: str = "",
    ) -> Paragraph:
        """`lead` is a bold opening."""
        markup = _markup(f"{lead} " if lead else "", BOLD) + _markup(
            text, BOLD if bold else REGULAR
        )
        return Paragraph(markup, _style(size, bold, colour, after))

    def note(self, text: str) -> Paragraph:
        return self.text(text, SMALL, colour=MUTED, after=2)

    def heading(self, name: str) -> Heading:
        style = ParagraphStyle(
            "heading", _style(10, True, ACCENT, 3), spaceBefore=9, keepWithNext=True
        )
        return Heading(_markup(self.words["headings"][name], BOLD), style)

    def table(
        self,
        header: Sequence[str],
        rows: Sequence[Sequence[Cell]],
        shares: Sequence[float],
        extra: Sequence[Any] = (),
    ) -> Table:
        """A table across the page; `shares` are the columns' relative widths."""
        cells = [[self.text(c, SMALL) if isinstance(c, str) else c for c in row] for row in rows]
        titles: list[list[Any]] = [
            [self.text(title, SMALL, bold=True, colour=MUTED) for title in header]
        ]
        style: list[Any] = [
            ("FONTNAME", (0, 0), (-1, -1), REGULAR),
            ("VALIGN", (0, 0), (-1, -1), "TOP"),
            ("LINEBELOW", (0, 0), (-1, -1), 0.3, RULE),
            *((f"{side}PADDING", (0, 0), (-1, -1), 3) for side in ("LEFT", "RIGHT")),
            *((f"{side}PADDING", (0, 0), (-1, -1), 2) for side in ("TOP", "BOTTOM")),
            *([("BACKGROUND", (0, 0), (-1, 0), WASH)] if header else []),
        ]
        widths = [self.width * share / sum(shares) for share in shares]
        return Table(
            (titles if header else []) + cells,
            widths,
            style=[*style, *extra],
            repeatRows=int(bool(header)),
            spaceAfter=3,
        )

    def columns(self, cells: Sequence[Cell], shares: Sequence[float]) -> Table:
        """Things side by side, with no rules."""
        style: list[Any] = [
            ("FONTNAME", (0, 0), (-1, -1), REGULAR),
            ("VALIGN", (0, 0), (-1, -1), "TOP"),
            *((f"{s}PADDING", (0, 0), (-1, -1), 0) for s in ("LEFT", "RIGHT", "TOP", "BOTTOM")),
        ]
        return Table([list(cells)], [self.width * s / sum(shares) for s in shares], style=style)

    def captioned(self, figure: Flowable, caption: str) -> Table:
        """A figure that no page break parts from its caption."""
        return self.columns([[figure, Spacer(1, 2), self.note(caption), Spacer(1, 5)]], [1])

    def height_of(self, flowables: Sequence[Flowable]) -> float:
        return sum(
            item.wrap(self.width, self.height)[1] + item.getSpaceBefore() + item.getSpaceAfter()
            for item in flowables
        )


def shown(value: float | None, digits: int = 1, unit: str = "", signed: bool = False) -> str:
    """A number with a true minus sign, or a dash where there is none."""
    if value is None:
        return "–"
    text = f"{round(value, digits) + 0:{'+' if signed else ''}.{digits}f}".replace("-", "−")
    return f"{text}\u00a0{unit}" if unit else text


def between(interval: tuple[float, float] | None, digits: int = 1) -> str:
    return (
        "–" if interval is None else f"{shown(interval[0], digits)} to {shown(interval[1], digits)}"
    )
