"""The part that each column plays in a table with a column for each quantity."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from orchestrator.study.importers.tables import columns
from orchestrator.study.importers.tables.body import body
from orchestrator.study.importers.tables.headings import DEPTH, ENDS, Heading
from orchestrator.study.importers.tables.layers import LAYER_ROLES, are_sources, layer_columns
from orchestrator.study.importers.tables.naming import NO_LAYER, Label, layer_label, quantity_label
from orchestrator.study.importers.tables.numbers import is_blank, is_value
from orchestrator.study.importers.tables.quantities import Quantity, quantities
from orchestrator.study.importers.tables.readings import Request, leave_columns
from orchestrator.study.importers.tables.sheet import Sheet, SheetRow, keyword
from orchestrator.study.importers.tables.units import is_unit, standard

_NAMING = ("source", "site", *LAYER_ROLES)
_SYMBOL = re.compile(r"[A-Za-z]\W?|phi\W?|gamma\W?|.*[\u03b1-\u03c9\u03d5].{0,4}")  # heads no text
_MOST_LAYERS = 1_000  # that are looked for among the study's names


@dataclass(frozen=True)
class Plan:
    rows: list[SheetRow]
    quantities: list[Quantity]
    labels: set[int]  # all columns that hold no values
    source: int | None
    layers: list[int]  # the layers' column, and then those that could have been it
    weight: int | None
    units: dict[int, int]  # the column of units, by the column of the values
    depth: list[int]  # one column of ranges, or top and base
    texts: list[int]  # text whose meaning is not known
    aside: set[int]  # the columns of text that are not read
    bare: bool  # whether a single layer may be left out of the names

    def unit(self, sheet: Sheet, quantity: Quantity, row: SheetRow) -> str:
        """The unit that the heading or a column of units gives this row's value."""
        over, column = quantity.heading.unit, self.units.get(quantity.column)
        beside = row.text(column).strip("[]()")
        if over and standard(beside) not in ("", standard(over)):
            raise sheet.mistake(row, column, f"differs from {over} in the header. Keep one.")
        return over or beside


def with_headings_from_above(sheet: Sheet) -> Sheet:
    """`Layer` may stand in the header's last row, beside `min` and `max` or the units."""
    header = sheet.header
    bare = [c for c in header.filled if _is_end_or_unit(header.text(c))]
    if not (bare and sheet.titles and sheet.titles[-1][bare[0]] != "" and bare[0] > 0):
        return sheet
    above = sheet.titles[-1]
    own = {c for c in header.filled if Heading.of(header.text(c)).role}
    width = max(len(header.cells), len(above.cells))
    top = replace(above, cells=tuple(header[c] if c in own else above[c] for c in range(width)))
    lower = replace(sheet, header=top, rows=(header, *sheet.rows), titles=sheet.titles[:-1])
    return with_headings_from_above(lower)


def _is_end_or_unit(text: str) -> bool:
    heading = Heading.of(text)
    is_bare_unit = bool(columns.as_unit(text)) and len(text) > 1 and not heading.role
    return heading.key in ENDS or (is_bare_unit and (is_unit(text) or not heading.label))


def plan_of(request: Request) -> Plan:
    sheet = request.sheet
    ignored = columns.ignored_columns(sheet, request.reference.ignore)
    roles = {c: Heading.of(sheet.header.text(c)).role for c in sheet.header.filled}
    roles = {c: role for c, role in roles.items() if role and c not in ignored}
    headings = columns.further_headings(sheet, [c for c in roles if roles[c] in _NAMING])
    rows = body(sheet, headings, {c for c in roles if roles[c] in _NAMING} | ignored)
    is_used = _usage(request, rows, roles)
    roles = _confirmed(sheet, headings, rows, roles, ignored, is_used)
    source, layers = _source_and_layers(request, headings, rows, roles)
    only = columns.one_column_each(sheet, {c: x for c, x in roles.items() if x == "weight"})
    if only and source is None:
        message = "weighs sources, and there are none. Add a column `source`, or a unit."
        raise sheet.mistake(sheet.header, only["weight"], message)
    depth = [c for c in roles if roles[c] == "depth"]
    if not layers and roles.get(source or 0) == "source":  # here a depth is a variable like any
        roles = {c: role for c, role in roles.items() if role != "depth"}
    filled = {c for row in (sheet.header, *headings, *rows) for c in row.filled}
    values = sorted(filled - roles.keys() - ignored)
    found = quantities(sheet, headings, rows, values, is_used)
    units = _units(sheet, found, [c for c in roles if roles[c] == "unit"])
    columns.refuse_split_decimals(
        sheet, rows, [c for c, x in roles.items() if x in ("note", "description", "text")]
    )
    aside = roles.keys() - {source, *layers[:1], *only.values(), *units.values()}
    for column in sorted(aside & set(depth)):
        sheet.leave_column(column, "a depth that the study does not use")
    leave_columns(sheet, rows, aside - set(depth))
    texts = [c for c, role in roles.items() if role in ("text", "description")]
    labels = (roles.keys() - set(depth) - set(only.values())) | ignored
    by_site = "site" in roles.values() and bool(layers)  # each borehole has depths of its own
    bare = roles.get(source or 0) != "source" or any(roles[c] != "layer" for c in layers[:1])
    weight = only.get("weight")
    aside, depth = aside - set(depth), depth * (not by_site)
    return Plan(rows, found, labels, source, layers, weight, units, depth, texts, aside, bare)


def _usage(
    request: Request, rows: Sequence[SheetRow], roles: Mapping[int, str]
) -> Callable[[Label], bool]:
    """Tells whether the study uses a quantity of any layer."""
    named = layer_columns(roles)
    texts = {row.text(c): c for row in rows for c in named if row[c] != ""}
    texts |= {row.text(row.filled[0]): row.filled[0] for row in rows if len(row.filled) == 1}
    layers = [layer_label(x, Heading.of(request.sheet.title(c)).label) for x, c in texts.items()]
    layers = layers[:_MOST_LAYERS] + [NO_LAYER] * (
        len(layers) <= 1 or "source" not in roles.values()
    )
    return lambda label: request.vocabulary.uses(layers, label)


def _confirmed(
    sheet: Sheet,
    headings: Sequence[SheetRow],
    rows: Sequence[SheetRow],
    headed: Mapping[int, str],
    ignored: set[int],
    is_used: Callable[[Label], bool],
) -> dict[int, str]:
    """The role of each column that holds no quantity, by its heading and by its cells."""
    roles: dict[int, str] = {}
    for column in (c for c in range(sheet.width) if c not in ignored):
        heading, role = Heading.of(sheet.header.text(column)), headed.get(column, "")
        cells = [row[column] for row in rows if not is_blank(row[column])]
        texts = [cell for cell in cells if isinstance(cell, str)]
        has_unit = any(is_unit(x) for x in (heading.unit, *(r.text(column) for r in headings)))
        numeric = columns.holds_values(rows, column)
        wanted = bool(heading.label) and is_used(quantity_label(heading))
        if role in ("source", "layer"):
            roles[column] = role
        elif cells and role in ("", "unit") and all(map(is_unit, texts)) and not numeric:
            roles[column] = "unit" if role or not heading.label or len(texts[0]) > 1 else "text"
        elif numeric and wanted:
            continue
        elif _is_depth(heading, roles.get(column - 1), column - 1 in roles or column == 0):
            roles[column] = "depth"
        elif role == "unit":  # a geotechnical unit
            roles[column] = "name" if cells else "note"
        elif role and not has_unit and not (role == "counter" and _measured(rows, column)):
            roles[column] = role
        elif cells and not (numeric or has_unit or wanted or _SYMBOL.fullmatch(heading.label)):
            if not heading.label and sheet.delimiter and column >= len(sheet.header.cells):
                columns.refuse_overflow(sheet, rows, column)
            roles[column] = "text"
    return roles


def _is_depth(heading: Heading, left: str | None, follows_label: bool) -> bool:
    """`Depth`, `Depth from`, and a bare `from` or `to` that follows no quantity."""
    words = heading.key.split("_")
    if words[-1] in ENDS and DEPTH.fullmatch("_".join(words[:-1])):
        return True
    continues = left == "depth" and (not heading.label or heading.key in ENDS)
    starts = follows_label and heading.key in ("from", "von")
    return continues or starts or bool(DEPTH.fullmatch(heading.key))


def _measured(rows: Sequence[SheetRow], column: int) -> bool:
    """`ID` over `0.35 - 0.65` is a density index."""
    return any(is_value(row[column]) and row.text(column)[:2] in ("0.", "0,") for row in rows)


def _source_and_layers(
    request: Request,
    headings: Sequence[SheetRow],
    rows: Sequence[SheetRow],
    roles: Mapping[int, str],
) -> tuple[int | None, list[int]]:
    sheet, layers = request.sheet, layer_columns(roles)
    sources = columns.one_column_each(sheet, {c: x for c, x in roles.items() if x == "source"})
    if sources:
        return sources["source"], layers
    if sites := [c for c in roles if roles[c] == "site"]:
        distinct = max(sites, key=lambda c: len({row[c] for row in rows}))
        return distinct, layers
    if not layers:
        raise sheet.mistake(sheet.header, None, "has no column `layer` or `source`. Add one.")
    # As Schweiger & Peschl print it, one column holds the layers and, below each, its sources.
    first = layers[0]
    says_so = any(Heading.of(row.text(first)).role == "source" for row in headings)
    names = [row.text(first) for row in rows if len(row.filled) > 1]
    sections = [layer_label(row.text(first)) for row in rows if row.filled == [first]]
    labels = [quantity_label(Heading.of(sheet.header.text(c))) for c in sheet.header.filled]
    used = any(request.vocabulary.uses(sections, label) for label in labels)
    if says_so or are_sources(names) or (used and keyword(names[0])):
        return first, []
    return None, layers


def _units(sheet: Sheet, found: Sequence[Quantity], unit_columns: Sequence[int]) -> dict[int, int]:
    """A column of units belongs to the values on its left, or else to the only ones."""
    units = {}
    for column in unit_columns:
        owners = [q for q in found if column - 1 in (q.column, q.upper)] or found
        if len(owners) != 1:
            message = "may belong to several columns. Put each unit in its heading: `c [kPa]`."
            raise sheet.mistake(sheet.header, column, message)
        units[owners[0].column] = column
    return units
