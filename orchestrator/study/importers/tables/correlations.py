"""Correlations from a table: a row for each pair, or a matrix."""

from collections.abc import Collection, Sequence
from typing import Any

from orchestrator.study.importers.tables.headings import (
    Heading,
    as_name,
    columns_by_role,
    refuse_overflow,
)
from orchestrator.study.importers.tables.numbers import Numbers

_ROLES = {**dict.fromkeys(("rho", "\u03c1", "correlation", "coefficient"), "rho"), "kind": "kind"}


def is_header(cells: Sequence[str], variables: Collection[str]) -> bool:
    """It names two variables, or has a `rho` column beside two others."""
    filled = [cell for cell in cells if cell]
    pairs = len(filled) > 2 and any(_ROLES.get(Heading.of(x).key) == "rho" for x in filled)
    return pairs or len(_named(cells, variables)) > 1


def correlations(numbers: Numbers, variables: Collection[str]) -> list[dict[str, Any]]:
    """The entries, as a study file would have them."""
    header = numbers.sheet.header.texts()
    refuse_overflow(numbers.sheet, len(header))
    is_matrix = len(_named(header, variables)) > 1
    return _matrix(numbers, variables) if is_matrix else _pairs(numbers, variables)


def _named(cells: Sequence[str], variables: Collection[str]) -> list[int]:
    return [i for i, cell in enumerate(cells) if cell and as_name(cell, variables) in variables]


def _pairs(numbers: Numbers, variables: Collection[str]) -> list[dict[str, Any]]:
    sheet = numbers.sheet
    roles = columns_by_role(sheet, _ROLES)
    others = [c for c in range(sheet.width) if sheet.header[c] != "" and c not in roles.values()]
    return [
        {
            "between": [as_name(row.text(column), variables) for column in others[:2]],
            "rho": numbers.number(row, roles["rho"]),
            "kind": row.text(roles.get("kind")) or "pearson",
        }
        for row in sheet.rows
    ]


def _matrix(numbers: Numbers, variables: Collection[str]) -> list[dict[str, Any]]:
    """Either triangle will do; where both are filled in, they must agree."""
    sheet = numbers.sheet
    labels = min(c for row in sheet.rows for c, cell in enumerate(row.cells) if cell != "")
    found: dict[tuple[str, ...], float] = {}
    for row in sheet.rows:
        for column in range(labels + 1, len(row.cells)):
            if numbers.is_blank(row, column):
                continue
            rho = numbers.number(row, column)
            names = {as_name(x, variables) for x in (row.text(labels), sheet.header.text(column))}
            if len(names) == 1 and rho != 1:
                raise sheet.mistake(row, column, f"is {rho:g} on the diagonal. Make it 1.")
            if found.setdefault(tuple(sorted(names)), rho) != rho:
                raise sheet.mistake(row, column, "differs from its mirror cell. Make them equal.")
    return [{"between": list(pair), "rho": x} for pair, x in found.items() if x and len(pair) == 2]
