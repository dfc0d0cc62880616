"""What a column's heading says: a name, a unit, and perhaps which end of a range."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from orchestrator.study.importers.tables.sheet import Sheet, keyword

ENDS = {
    **dict.fromkeys(("lower", "min", "minimum", "low", "from", "von", "lower_bound"), "lower"),
    **dict.fromkeys(("upper", "max", "maximum", "high", "to", "bis", "upper_bound"), "upper"),
}
_UNIT = re.compile(r"[\[(]([^\[\]()]*)[\])]")


@dataclass(frozen=True)
class Heading:
    label: str
    unit: str

    @staticmethod
    def of(text: str) -> "Heading":
        """`E [MPa]` or `E (MPa)`."""
        unit = _UNIT.search(text)
        return Heading(_UNIT.sub(" ", text).strip(), unit[1].strip() if unit else "")

    @property
    def key(self) -> str:
        return keyword(self.label)


def columns_by_role(sheet: Sheet, roles: Mapping[str, str]) -> dict[str, int]:
    """The column of each role that a heading names, such as `lower` for `Min`."""
    columns: dict[str, int] = {}
    for column, text in enumerate(sheet.header.texts()):
        if role := roles.get(Heading.of(text).key):
            if role in columns:
                raise sheet.mistake(sheet.header, column, f"`{role}` stands twice. Remove one.")
            columns[role] = column
    return columns


def refuse_overflow(sheet: Sheet, width: int) -> None:
    """A value with no heading means that its row has slipped."""
    for row in sheet.rows:
        if len(row.cells) > width:
            mend = "Mend the row."
            if sheet.delimiter == ",":
                mend = f"A decimal comma needs semicolons between the cells. {mend}"
            raise sheet.mistake(row, None, f"has more cells than the header. {mend}")


def as_name(label: str, known: Collection[str]) -> str:
    """A label as a variable's name, in the study's own letter case where the study uses it.

    >>> as_name("Clayey silt 1 φ'", [])
    'Clayey_silt_1_phi'
    """
    if label in known:
        return label
    spelt = "".join(_spelt_out(letter) for letter in label)
    name = re.sub(r"\W+", "_", spelt).strip("_")
    alike = [other for other in known if other.casefold() == name.casefold()]
    return alike[0] if len(alike) == 1 else name


def _spelt_out(letter: str) -> str:
    description = unicodedata.name(unicodedata.normalize("NFKC", letter)[0], "")
    greek = re.fullmatch(r"GREEK SMALL LETTER (\w+)", description)
    return greek[1].lower().replace("lamda", "lambda") if greek else letter
