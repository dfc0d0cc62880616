"""Correlations from a table: a row for each pair, or a matrix."""

from collections.abc import Sequence
from typing import Any

from orchestrator.study.importers.tables import columns
from orchestrator.study.importers.tables.body import body
from orchestrator.study.importers.tables.headings import Heading, keywords
from orchestrator.study.importers.tables.naming import Vocabulary, as_name, quantity_label
from orchestrator.study.importers.tables.numbers import Numbers, is_blank
from orchestrator.study.importers.tables.readings import Request, leave_columns
from orchestrator.study.importers.tables.sheet import SheetRow

_ROLES = keywords(
    rho="rho \u03c1 correlation coefficient correlation_coefficient korrelation "
    "korrelationskoeffizient",
    kind="kind type art",
)


def header_fit(cells: Sequence[str], variables: Vocabulary) -> int:
    """It names two variables, or has a `rho` column beside two others."""
    filled = [cell for cell in cells if cell]
    pairs = len(filled) > 2 and any(_ROLES.get(Heading.of(x).key) == "rho" for x in filled)
    return pairs or _is_matrix(cells, variables)


def correlations(request: Request) -> list[dict[str, Any]]:
    """The entries, as a study file would have them."""
    ignored = columns.ignored_columns(request.sheet, request.reference.ignore)
    is_matrix = _is_matrix(request.sheet.header.texts(), request.vocabulary)
    return _matrix(request, ignored) if is_matrix else _pairs(request, ignored)


def _is_matrix(cells: Sequence[str], variables: Vocabulary) -> bool:
    return sum(_name(cell, variables) in variables.known for cell in cells if cell) > 1


def _name(text: str, variables: Vocabulary) -> str:
    """The full spelling comes first: c' is `c_eff` where the study has both that and `c`."""
    if text in variables.known:
        return text
    label = quantity_label(Heading.of(text))
    return variables.spelling([label.full, as_name(text), *label.spellings]) or as_name(text)


def _rows(request: Request, labels: set[int]) -> tuple[list[SheetRow], Numbers]:
    sheet = request.sheet
    rows = body(sheet, [], labels)
    columns.refuse_overflow(sheet, rows, len(sheet.header.cells))
    return rows, Numbers(sheet, request.reference.decimal, labels)


def _pairs(request: Request, ignored: set[int]) -> list[dict[str, Any]]:
    sheet = request.sheet
    headings = {c: Heading.of(sheet.header.text(c)) for c in sheet.header.filled}
    headed = {c: _ROLES[x.key] for c, x in headings.items() if x.key in _ROLES and c not in ignored}
    roles = columns.one_column_each(sheet, headed)
    others = [c for c in headings if c not in headed and c not in ignored]
    names = [c for c in others if headings[c].role not in ("counter", "note", "layer")][:2]
    layer = next((c for c in others if headings[c].role == "layer"), None)
    if len(names) < 2 or "rho" not in roles:
        raise sheet.mistake(sheet.header, None, "needs two columns of names, and `rho`.")
    rows, numbers = _rows(request, set(range(sheet.width)) - {roles["rho"]})
    columns.refuse_split_decimals(sheet, rows, [roles["rho"] + 1])
    leave_columns(sheet, rows, (c for c in others if c not in (*names, layer)))

    def name(row: SheetRow, column: int) -> str:
        in_layer = _name(f"{row.text(layer)} {row.text(column)}".strip(), request.vocabulary)
        known = in_layer in request.vocabulary.known
        return in_layer if known else _name(row.text(column), request.vocabulary)

    return [
        {
            "between": [name(row, column) for column in names],
            "rho": numbers.number(row, roles["rho"]).lower,
            "kind": row.text(roles.get("kind")) or "pearson",
        }
        for row in rows
    ]


def _matrix(request: Request, ignored: set[int]) -> list[dict[str, Any]]:
    """Either triangle will do; where both are filled in, they must agree."""
    sheet = request.sheet
    labels = min((row.filled[0] for row in sheet.rows if len(row.filled) > 1), default=0)
    rows, numbers = _rows(request, {labels, *ignored})
    found: dict[tuple[str, ...], float] = {}
    for row in rows:
        for column in range(labels + 1, len(row.cells)):
            if column in ignored or is_blank(row[column]):
                continue
            rho = numbers.number(row, column).lower
            texts = (row.text(labels), sheet.header.text(column))
            names = {_name(text, request.vocabulary) for text in texts}
            if len(names) == 1 and rho != 1:
                raise sheet.mistake(row, column, f"is {rho:g} on the diagonal. Make it 1.")
            if found.setdefault(tuple(sorted(names)), rho) != rho:
                raise sheet.mistake(row, column, "differs from its mirror cell. Make them equal.")
    return [{"between": list(pair), "rho": x} for pair, x in found.items() if x and len(pair) == 2]
