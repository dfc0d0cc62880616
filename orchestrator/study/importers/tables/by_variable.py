"""A table with a `variable` column: a row for each interval, or for each distribution."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from orchestrator.study.importers.tables import columns
from orchestrator.study.importers.tables.body import body
from orchestrator.study.importers.tables.by_layer import read_by_layer, unit_in, variable_in
from orchestrator.study.importers.tables.headings import (
    DEPTH,
    ENDS,
    MEANS,
    SPREADS,
    Heading,
    keywords,
)
from orchestrator.study.importers.tables.keyed_rows import FAMILIES, NUMERIC, KeyedRows
from orchestrator.study.importers.tables.layers import LAYER_ROLES, Layers, depths_of, layer_columns
from orchestrator.study.importers.tables.numbers import Numbers, is_blank
from orchestrator.study.importers.tables.quantities import quantities
from orchestrator.study.importers.tables.readings import Reading, Readings, Request, leave_columns
from orchestrator.study.importers.tables.sheet import Sheet, SheetRow, keyword
from orchestrator.study.importers.tables.units import is_unit
from rsfem.inputs import did_you_mean

_KEYS = {
    **{key: key for key in NUMERIC},
    **ENDS,
    **MEANS,
    **SPREADS,
    **keywords(
        variable="variable variables parameter parameters property quantity kennwert kennwerte "
        "bodenkennwert bodenkennwerte kenngröße größe soil_parameter",
        symbol="symbol formelzeichen zeichen kurzzeichen",
        range="interval value values wert werte bereich wertebereich bandbreite spanne intervall",
        distribution="distribution distribution_type dist verteilung verteilungstyp",
    ),
}
_READ = (*NUMERIC, "variable", "symbol", "distribution", "source", "unit", "description")
_NAMING = ("variable", "symbol", "source", *LAYER_ROLES)
_MEAN_WITH_MARGIN = re.compile(r"(\w+) ?(?:±|\+/?-).*")


def header_fit(cells: Sequence[str]) -> int:
    """2 with a column of variables. `name` is one only beside keys such as `range` or `mean`."""
    roles = list(_roles(cells).values())
    return 2 * (sum(map(bool, cells)) > 1 and "variable" in roles)


def _roles(cells: Sequence[str]) -> dict[int, str]:
    roles = {}
    for column, cell in enumerate(cells):
        heading = Heading.of(
            _MEAN_WITH_MARGIN.sub(r"\1", cell) if "+" in cell or "±" in cell else cell
        )
        role = _KEYS.get(heading.key) or heading.role
        if role and (role != "weight" or heading.role):
            roles[column] = role
    for stand_in in ("symbol", "name") if "variable" not in roles.values() else ():
        keyed = set(roles.values()) & ({*NUMERIC, "distribution"} - {"weight", "reference"})
        only_ends = keyed <= {"lower", "upper"} and len(roles) < sum(map(bool, cells)) - 1
        found = [c for c in roles if roles[c] == stand_in]
        if found and ((keyed and not only_ends) or "unit" in roles.values()):
            return {**roles, found[0]: "variable"}
    return roles


def has_variables_in_rows(sheet: Sheet) -> bool:
    return bool(header_fit(sheet.header.texts()) or _turned(sheet))


def _turned(sheet: Sheet) -> dict[int, str]:
    """`Layer` may head the row of layers. The units then stand in or beside the first column."""
    first, *others = sheet.header.filled
    headings = [Heading.of(sheet.header.text(column)) for column in (first, *others)]
    if headings[0].role not in LAYER_ROLES or any(x.unit or x.role == "source" for x in headings):
        return {}
    beside = {row.text(first + 1) for row in sheet.rows if not is_blank(row[first + 1])}
    if len(beside) > 1 and all(map(is_unit, beside)):
        return {first: "variable", first + 1: "unit"}
    inside = (Heading.of(row.text(first)).unit for row in sheet.rows)
    # `Sand (g)` is gravelly, and not in grams.
    has_units = any(is_unit(x) and not (len(x) == 1 and x.isalpha()) and x != "%" for x in inside)
    return {first: "variable"} if has_units else {}


def variables_by_row(request: Request) -> dict[str, Reading]:
    sheet = request.sheet
    ignored = columns.ignored_columns(sheet, request.reference.ignore)
    headed = {c: x for c, x in _roles(sheet.header.texts()).items() if c not in ignored}
    headed |= {} if header_fit(sheet.header.texts()) else _turned(sheet)
    headings = columns.further_headings(sheet, [c for c in headed if headed[c] in _NAMING])
    labels = {c for c in headed if headed[c] not in NUMERIC} | ignored
    rows = body(sheet, headings, labels)
    headed = _confirmed(rows, headed, set(range(sheet.width)) - ignored)
    roles = columns.one_column_each(sheet, {c: x for c, x in headed.items() if x in _READ})
    if "variable" not in roles:
        raise sheet.mistake(sheet.header, None, "has no column `variable` left. Ignore another.")
    layers = Layers(sheet, layer_columns({c: x for c, x in headed.items() if x != "name"}))
    unknown = [c for c in range(sheet.width) if c not in headed and c not in ignored]
    values = [c for c in unknown if columns.holds_values(rows, c)]
    texts = [c for c in unknown if c not in values]
    readings = Readings(request, Numbers(sheet, request.reference.decimal, {*labels, *texts}))
    if values and not roles.keys() & {*NUMERIC, "distribution"}:
        found = quantities(sheet, headings, rows, values, lambda _: False, of_layers=True)
        columns.refuse_overflow(sheet, rows, max(len(sheet.header.cells), values[-1] + 1))
        read_by_layer(readings, rows, roles, layers, found)
    else:
        _refuse_unknown(sheet, rows, values)
        _read_keys(KeyedRows(readings, roles, headings), rows, layers)
    notes = [c for c in headed if headed[c] in ("note", "description")]
    columns.refuse_split_decimals(sheet, rows, [*notes, *texts])
    aside = {*headed, *texts} - {*roles.values(), *layers.columns[:1]}
    leave_columns(sheet, rows, (c for c in aside if c < len(sheet.header.cells)))
    depth = [c for c in values if _is_depth(sheet, c)]
    depths = depths_of(readings.numbers, rows, [] if "site" in headed.values() else depth)
    bare = not any(headed[c] == "layer" for c in layers.columns)
    named = readings.named(texts, aside, depths, bare=bare)
    for reading in named.values():
        _masses_of_whole_sources(reading.keys)
    return named


def _confirmed(
    rows: Sequence[SheetRow], headed: Mapping[int, str], read: set[int]
) -> dict[int, str]:
    """The cells tell a `reference` that cites a report, and a `type` that lists distributions."""
    roles = dict(headed)
    for column in read:
        texts = [keyword(row.text(column)) for row in rows if not is_blank(row[column])]
        if roles.get(column) == "reference" and not columns.holds_values(rows, column):
            roles[column] = "note"
        elif column not in roles and texts and all(text in FAMILIES for text in texts):
            roles[column] = "distribution"
    return roles


def _is_depth(sheet: Sheet, column: int) -> bool:
    return bool(DEPTH.fullmatch(Heading.of(sheet.header.text(column)).key))


def _refuse_unknown(sheet: Sheet, rows: Sequence[SheetRow], values: Sequence[int]) -> None:
    columns.refuse_overflow(sheet, rows, len(sheet.header.cells))
    for column in values:
        heading = Heading.of(sheet.header.text(column))
        if _is_depth(sheet, column):
            sheet.leave_column(column, "a depth")
            continue
        message = (
            f"is not a known heading.{did_you_mean(heading.key, _READ)} To leave it aside, add "
            f'ignore = ["{heading.label}"] beside `file` in the study.'
        )
        raise sheet.mistake(sheet.header, column, message)


def _read_keys(keyed: KeyedRows, rows: Sequence[SheetRow], layers: Layers) -> None:
    """If the first row has one cell only, such rows name the layers."""
    sheet, roles, above = layers.sheet, keyed.roles, None
    numeric = {roles[key] for key in NUMERIC if key in roles}
    has_sections = bool(rows) and len(rows[0].filled) == 1 and not layers.columns
    for row in rows:
        layer = layers.of(row)
        alone = len(row.filled) == 1 and row.filled[0] not in numeric
        if alone and (has_sections or row.filled == list(layers.columns[:1])):
            layers.start(row, row.filled[0])
            above = None
            continue
        above = variable_in(sheet, row, roles) or above  # else a merged cell: the name goes on
        if above is None:
            raise sheet.mistake(row, roles["variable"], "is empty. Name the variable.")
        reading = keyed.readings.of(layer, above[0], row)
        keyed.add(reading, row, unit_in(sheet, row, roles, above[1]))


def _masses_of_whole_sources(table: dict[str, Any]) -> None:
    """Where each source has one interval, masses that add up to 1 are the sources' weights."""
    sources = table.get("sources", {})
    masses: list[list[float]] = [
        x.get("masses", []) if isinstance(x, dict) else [] for x in sources.values()
    ]
    single = bool(masses) and all(len(mass) == 1 for mass in masses)
    if single and "weights" not in table and abs(sum(mass[0] for mass in masses) - 1) < 1e-9:
        table["weights"] = {name: source.pop("masses")[0] for name, source in sources.items()}
