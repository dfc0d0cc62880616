"""A table with a column for each quantity, and a row for each layer or each of its sources.

This is Table 5 of Schweiger & Peschl (Plaxis Bulletin 17). A layer is named in a column, or on a
row of its own.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

from orchestrator.study.importers.tables.headings import Heading
from orchestrator.study.importers.tables.layers import Layers, depths_of, refuse_pooled_depths
from orchestrator.study.importers.tables.naming import NO_LAYER, Label, quantity_label
from orchestrator.study.importers.tables.numbers import Numbers, is_blank
from orchestrator.study.importers.tables.plan import Plan, plan_of, with_headings_from_above
from orchestrator.study.importers.tables.quantities import Quantity
from orchestrator.study.importers.tables.readings import Reading, Readings, Request
from orchestrator.study.importers.tables.sheet import Sheet, SheetRow
from orchestrator.study.importers.tables.summaries import Mark, summary_mark, sums_up

_UNIT_WEIGHTS = (11, 28)  # kN/m³, from peat to rock
_Line: TypeAlias = tuple[Label, str, SheetRow]  # a row of values, with its layer and source


def header_fit(cells: Sequence[str]) -> int:
    """2 with a column of sources or layers, and 1 with one that may stand in for it."""
    roles = [Heading.of(cell).role for cell in cells if cell]
    if len(roles) < 2:
        return 0
    stand_ins = {"soil_type", "site", "name"} & set(roles) or roles[0] == "unit"
    return 2 if {"source", "layer"} & set(roles) else int(bool(stand_ins))


def variables_by_source(request: Request) -> dict[str, Reading]:
    request = replace(request, sheet=with_headings_from_above(request.sheet))
    sheet, plan = request.sheet, plan_of(request)
    numbers = Numbers(sheet, request.reference.decimal, plan.labels)
    readings = Readings(request, numbers)
    lines = _without_summaries(numbers, plan, list(_by_layer(sheet, plan)))
    for layer, source, row in lines:
        for quantity in plan.quantities:
            if value := quantity.value(numbers, row):
                title = f"{sheet.title(quantity.column)} {quantity.below}".strip()
                reading = readings.of(layer, quantity.label, row, title)
                readings.add_range(reading, source, value, plan.unit(sheet, quantity, row))
                if plan.weight is not None:
                    weight = numbers.number(row, plan.weight).lower
                    reading.keys.setdefault("weights", {})[source] = weight
    if plan.weight is not None:
        _check_weights(numbers, plan.weight, lines)
    depths = depths_of(numbers, (row for _, _, row in lines), plan.depth)
    refuse_pooled_depths(sheet, [(x, depths[r.number]) for x, _, r in lines if r.number in depths])
    readings.unread += [quantity.label for quantity in plan.quantities]
    readings.unread += [quantity_label(Heading.of(sheet.header.text(c))) for c in plan.labels]
    return readings.named(plan.texts, plan.aside, depths, bare=plan.bare)


def _check_weights(numbers: Numbers, column: int, lines: Sequence[_Line]) -> None:
    """In a soil table, a bare `Weight` may as well be the unit weight."""
    sheet, layers = numbers.sheet, defaultdict(list)
    if Heading.of(sheet.header.text(column)).key != "weight":
        return
    for layer, _, row in lines:
        if not is_blank(row[column]):
            layers[layer.key].append(numbers.number(row, column))
    totals = (sum(x.lower for x in layer) for layer in layers.values())
    if all(any(math.isclose(x, whole, rel_tol=0.02) for whole in (1, 100)) for x in totals):
        return  # shares, but for rounding
    values = [value for layer in layers.values() for value in layer]
    low, high = _UNIT_WEIGHTS
    if all(low <= x.lower <= high for x in values) or any(
        x.unit and not x.in_percent for x in values
    ):
        message = (
            "may be the soil's unit weight, or weigh the sources. Head it `Weight [kN/m³]` for "
            "the first, `Source weight` for the second."
        )
        raise sheet.mistake(sheet.header, column, message)
    is_plain = all(x.lower <= 1 or (x.lower < low and x.lower.is_integer()) for x in values)
    sheet.say(f"column {sheet.title(column)} weighs the sources", bears_on_numbers=not is_plain)


def _by_layer(sheet: Sheet, plan: Plan) -> Iterator[_Line]:
    """Each row of values with its layer and source. A silent source must not pass for a layer."""
    used = [c for q in plan.quantities for c in (q.column, q.upper) if c is not None]
    filled = {row.number for row in plan.rows if any(row[column] != "" for column in used)}
    sources = {row.text(plan.source) for row in plan.rows if row.number in filled}
    layers, source, unlayered, last = Layers(sheet, plan.layers), "", False, max(filled, default=0)
    for row in plan.rows:
        layer = layers.of(row)
        if row.number in filled:
            # To the left of the layers, a source may head a block of them.
            heads = plan.layers and (plan.source or 0) < plan.layers[0] and row[plan.layers[0]]
            source = row.text(plan.source) or (source if heads else "")
            if plan.source is not None and not source:
                message = "is empty. Name the source of this row's values."
                raise sheet.mistake(row, plan.source, message)
            if plan.source is None and layer == NO_LAYER:
                raise sheet.mistake(row, plan.layers[0], "is empty. Name this row's layer.")
            unlayered |= layer == NO_LAYER
            yield layer, source, row
        elif not plan.layers and row.number < last and row.filled:
            column = plan.source if plan.source in row.filled else row.filled[0]
            if unlayered or row.text(column) in sources:
                doubt = "may name a layer, or a source with no values. For a source, put in `-`."
                raise sheet.mistake(row, column, f"`{row.text(column)}` {doubt}")
            layers.start(row, column or 0)
        elif not plan.layers or row.filled != plan.layers[:1]:
            source = row.text(plan.source) or source
            sheet.leave_row(row, "it has no values")


def _without_summaries(numbers: Numbers, plan: Plan, lines: Sequence[_Line]) -> list[_Line]:
    """A row called `Mean` is no source if it sums up the others, and else may be one."""
    marks = {row.number: found for _, _, row in lines if (found := _mark(plan, row))}
    kept = []
    for line in lines:
        layer, _, row = line
        is_summary = bool(row.totals)
        if row.number in marks and not is_summary:
            column = marks[row.number][0]
            in_layer = column == plan.source
            peers = [r for x, _, r in lines if r is not row and (x == layer or not in_layer)]
            is_summary = _is_summary(numbers, plan, row, peers, marks)
        if is_summary:
            numbers.sheet.leave_row(row, "a summary", bears_on_numbers=True)
        else:
            kept.append(line)
    return kept


def _mark(plan: Plan, row: SheetRow) -> tuple[int, Mark] | None:
    """Where the row is called after a statistic. A layer may well be called `S` or `Mittel`."""
    for column in (c for c in (plan.source, *plan.layers[:1]) if c is not None):
        mark = summary_mark(row.text(column))
        if mark and mark.measures and (column == plan.source or mark.sure):
            return column, mark
    return None


def _is_summary(
    numbers: Numbers,
    plan: Plan,
    row: SheetRow,
    peers: Sequence[SheetRow],
    marks: Mapping[int, tuple[int, Mark]],
) -> bool:
    column, mark = marks[row.number]
    plain = [peer for peer in peers if peer.number not in marks]
    named = [peer for peer in peers if peer.number in marks and marks[peer.number][1].whole]
    if len(row.text(column)) == 1 and all(len(peer.text(column)) == 1 for peer in named):
        return False  # sources may be lettered; `n` is a count only beside a `mean`
    if all(_sums_up(numbers, quantity, row, plain, mark) for quantity in plan.quantities):
        return True
    if mark.whole and (named or (mark.sure and len(plain) > 1)):
        message = (
            f"`{row.text(column)}` marks a summary, which would count as a source or a layer. "
            "Remove the row, or rename it. The ends of a range go side by side."
        )
        raise numbers.sheet.mistake(row, column, message)
    return False


def _sums_up(
    numbers: Numbers, quantity: Quantity, row: SheetRow, others: Sequence[SheetRow], mark: Mark
) -> bool:
    """Whether the row's ends are that statistic of the others' ends, or of their middles."""
    own = quantity.value(numbers, row)
    ends = [value.ends for other in others if (value := quantity.value(numbers, other))]
    pools = [[a for a, _ in ends], [b for _, b in ends], [(a + b) / 2 for a, b in ends]]
    return own is None or all(any(sums_up(x, p, mark.measures) for p in pools) for x in own.ends)
