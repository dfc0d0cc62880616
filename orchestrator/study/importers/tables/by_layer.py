"""A table with a row for each quantity, and a column for each layer or each source."""

from collections.abc import Mapping, Sequence

from orchestrator.study.importers.tables.columns import holds_values
from orchestrator.study.importers.tables.headings import DEPTH, Heading
from orchestrator.study.importers.tables.layers import Layers, are_sources
from orchestrator.study.importers.tables.naming import (
    NO_LAYER,
    Label,
    check_label,
    layer_label,
    quantity_label,
)
from orchestrator.study.importers.tables.numbers import is_blank, resembles_value
from orchestrator.study.importers.tables.quantities import Quantity
from orchestrator.study.importers.tables.readings import Readings
from orchestrator.study.importers.tables.sheet import Sheet, SheetRow
from orchestrator.study.importers.tables.units import standard


def variable_in(sheet: Sheet, row: SheetRow, roles: Mapping[str, int]) -> tuple[Label, str] | None:
    """The quantity that a row names, and its unit. It goes by its symbol or by its name."""
    named = [c for role in ("symbol", "variable") if (c := roles.get(role)) in row.filled]
    named = [c for c in named if c is not None and not is_blank(row[c])]
    if not named:
        return None
    headings = [Heading.of(row.text(column)) for column in named]
    label = quantity_label(headings[0])
    check_label(sheet, row, named[0], label)
    unit = next((heading.unit for heading in headings if heading.unit), "")
    return label.also(x for other in headings[1:] for x in quantity_label(other).spellings), unit


def unit_in(sheet: Sheet, row: SheetRow, roles: Mapping[str, int], beside_name: str) -> str:
    """The unit in a row's `unit` column, or else the one beside its name."""
    unit = row.text(roles.get("unit"))
    unit = unit[1:-1] if unit[:1] + unit[-1:] in ("[]", "()") else unit
    if standard(beside_name) and standard(unit) not in ("", standard(beside_name)):
        raise sheet.mistake(row, roles["unit"], f"differs from {beside_name} beside the name.")
    return unit if standard(unit) and not is_blank(unit) else beside_name


def read_by_layer(
    readings: Readings,
    rows: Sequence[SheetRow],
    roles: Mapping[str, int],
    layers: Layers,
    columns: Sequence[Quantity],
) -> None:
    """The `columns` are layers, unless the rows name those or they are called as sources are."""
    sheet, above = readings.numbers.sheet, None
    titles = [sheet.header.text(x.column) if x.upper is None else x.label.text for x in columns]
    by_source = "source" not in roles and (bool(layers.columns) or are_sources(titles))
    heads = [NO_LAYER if by_source else layer_label(title) for title in titles]
    for row in rows:
        layer = layers.of(row)
        above = variable_in(sheet, row, roles) or above
        readings.unread += [above[0]] if above else []
        if not any(resembles_value(row[x.column]) or holds_values([row], x.upper) for x in columns):
            is_silent = all(is_blank(row[x.column]) for x in columns)
            if (
                is_silent
                or above is None
                or not (above[1] or row.text(roles.get("unit")).strip("-"))
            ):
                sheet.leave_row(row, "it has no values")
                continue
        if above is None:
            raise sheet.mistake(row, roles["variable"], "is empty. Name the variable.")
        label, unit = above[0], unit_in(sheet, row, roles, above[1])
        is_depth = DEPTH.fullmatch(Heading.of(label.text).key) and not by_source
        if is_depth and not readings.request.vocabulary.uses(heads, label):
            sheet.leave_row(row, "a depth that the study does not use")
            continue
        for column, title, head in zip(columns, titles, heads, strict=True):
            if value := column.value(readings.numbers, row):
                if layer != NO_LAYER and not by_source:
                    raise sheet.mistake(sheet.header, column.column, "is not a known heading.")
                owner = layer if by_source else head
                reading = readings.of(owner, label, row, "" if by_source else title)
                source = title if by_source else row.text(roles.get("source"))
                readings.add_range(reading, source, value, unit or column.heading.unit)
