"""What a report is made of. All text is plain text: `markup.py` escapes it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeAlias

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Tone: TypeAlias = Literal["plain", "good", "doubt", "bad"]

PAGE_WIDTH = 7.0  # inches between the margins of A4
PAGE_HEIGHT = 9.3  # likewise, less a heading and a caption


@dataclass(frozen=True)
class Notice:
    """A box that catches the eye. Line breaks in `text` are kept."""

    heading: str
    text: str = ""
    tone: Tone = "doubt"


@dataclass(frozen=True)
class Marked:
    """A table cell in a tone's colour."""

    text: str
    tone: Tone


@dataclass(frozen=True)
class PageTable:
    """Columns that are empty in every row are left out, and so is a table without rows."""

    header: Sequence[str]
    rows: Sequence[Sequence[str | Marked]]
    caption: str = ""
    text_columns: Sequence[int] = (0,)  # aligned left; the others hold numbers

    def trimmed(self) -> "PageTable":
        """The table without its empty columns."""
        kept = [i for i in range(len(self.header)) if any(row[i] for row in self.rows)]
        return PageTable(
            [self.header[i] for i in kept],
            [[row[i] for i in kept] for row in self.rows],
            self.caption,
            [place for place, i in enumerate(kept) if i in self.text_columns],
        )


@dataclass(frozen=True)
class Facts:
    """Labels, each with a value. Those without one are left out."""

    items: Sequence[tuple[str, str]]
    caption: str = ""
    code: bool = False  # the values are hashes, formulas or commands


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]
    caption: str = ""


@dataclass(frozen=True)
class Drawing:
    """A figure that has been drawn."""

    svg: str
    png: bytes | None = None


@dataclass(frozen=True)
class Picture:
    """A figure. `draw` is given an empty one in the report's style, with constrained layout."""

    name: str  # of its file
    caption: str
    draw: "Callable[[Figure], None] | Drawing"
    height: float = 2.8  # inches
    width: float = PAGE_WIDTH  # a wider one is scaled down to the page


Block: TypeAlias = str | Notice | PageTable | Facts | Bullets | Picture
"""A string is a paragraph."""


@dataclass(frozen=True)
class Section:
    """One without blocks is left out."""

    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    sections: Sequence[Section]


def verdict_cell(verdict: str | None) -> str | Marked:
    """A verdict in its colour."""
    tones: dict[str, Tone] = {"met": "good", "not met": "bad"}
    return Marked(verdict, tones.get(verdict, "doubt")) if verdict else ""
