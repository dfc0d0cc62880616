"""Which tests are of one soil. A column of text may sort them into groups."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from orchestrator.study.importers.tables.headings import Heading
from orchestrator.study.importers.tables.layers import describes_soil, is_about_source
from orchestrator.study.importers.tables.naming import NO_LAYER, Label, layer_label
from orchestrator.study.importers.tables.numbers import Value, is_blank, is_value
from orchestrator.study.importers.tables.row_remarks import refuse_excluded
from orchestrator.study.importers.tables.sheet import Sheet, SheetRow, keyword, rows_named
from orchestrator.study.importers.tables.units import is_unit
from rsfem.inputs import InputError, did_you_mean, listed

_BY_CHANCE = 0.01  # how often a column that has no bearing on the values is taken to have one
_MOST_NAMED = 6  # groups in a message
_Groups: TypeAlias = dict[str, list[Value]]


def of_one_soil(
    sheet: Sheet,
    tests: Sequence[tuple[Label, Value]],
    wanted: Collection[str],
    others: Collection[int],
) -> list[Value]:
    """The tests of the `wanted` layers, which any of the `others` columns may name as well."""
    layers: _Groups = {}
    for layer, value in tests:
        layers.setdefault(layer.text, []).append(value)
    values = [value for _, value in tests]
    if wanted:
        values, named_in = _chosen(
            sheet, layers, {c: _groups(sheet, values, c) for c in others}, wanted
        )
        others = set(others) - {named_in}
        _say_left_out(sheet, tests, values, named_in, wanted)
    elif len(names := list(filter(None, layers))) > 1:
        message = f"the tests are of several layers: {listed(names)}. {_choose(names[0])}."
        raise sheet.mistake(layers[names[1]][0].row, None, message)
    refuse_excluded(sheet, [value.row for value in values], others)  # `Valid` sorts tests too
    is_named = any(layer != NO_LAYER for layer, _ in tests)
    for column in sorted(others):
        groups = _groups(sheet, values, column)
        if len(groups) > 1:
            _weigh_up(sheet, column, groups, is_named=is_named, is_chosen=bool(wanted))
    return values


def _weigh_up(
    sheet: Sheet, column: int, groups: _Groups, *, is_named: bool, is_chosen: bool
) -> None:
    """Groups are soils if the heading says so and no layer is named, or if their values differ.

    Boreholes and methods may differ within one soil, and so may what the study has chosen.
    """
    names = list(groups)[:_MOST_NAMED]
    shown = listed(name[:40] for name in names) + " and others" * (len(groups) > len(names))
    describes = describes_soil(sheet, column) and not (is_named or is_chosen)
    differ, of_source = _differ(groups), is_about_source(sheet, column)
    if (differ or (describes and _are_soils(groups))) and not (is_chosen or of_source):
        message = (
            f"sorts the tests into groups that may be different soils: {shown}. "
            f'{_choose(names[0])}; if all are one, add ignore = ["{sheet.title(column)}"].'
        )
        raise sheet.mistake(groups[names[1]][0].row, column, message)
    if differ or describes or (not of_source and any(len(x) > 1 for x in groups.values())):
        text = f"tests that differ in column {sheet.title(column)} count as one soil: {shown}"
        sheet.say(text, bears_on_numbers=describes or (differ and not of_source))


def _choose(name: str) -> str:
    return (
        f'Choose in the study: data = {{ file = "...", layer = "{name}" }}, or list those that '
        "are one soil"
    )


def _chosen(
    sheet: Sheet, layers: _Groups, columns: Mapping[int, _Groups], wanted: Collection[str]
) -> tuple[list[Value], int | None]:
    """The tests, and the column that names them if it is not the layers' own."""
    keys = {layer_label(name).key for name in wanted}
    fittest_first = sorted(columns, key=lambda c: (not describes_soil(sheet, c), c))
    known: dict[str, str] = {}
    fittest: dict[str, str] = {}
    for column, groups in [(None, layers), *((c, columns[c]) for c in fittest_first)]:
        names = {name: layer_label(name).key for name in groups if name}
        if keys <= set(names.values()):
            found = (value for name in names if names[name] in keys for value in groups[name])
            return sorted(found, key=lambda value: value.row.number), column
        known |= names
        fittest = fittest or names
    for name in wanted:
        if layer_label(name).key not in known.values():
            raise InputError(
                f"{sheet.name}: has no tests of `{name}`.{did_you_mean(name, fittest)}"
            )
    raise InputError(f"{sheet.name}: {listed(wanted)} stand in different columns. Choose from one.")


def _say_left_out(
    sheet: Sheet,
    tests: Sequence[tuple[Label, Value]],
    taken: Sequence[Value],
    column: int | None,
    wanted: Collection[str],
) -> None:
    """Beside `Firm clay`, tests of `Firm clay, grey` or of no soil may have been meant too."""
    numbers = {value.row.number for value in taken}
    left: dict[str, list[SheetRow]] = {}
    for layer, value in tests:
        if value.row.number not in numbers:
            name = layer.text if column is None else value.row.text(column)
            left.setdefault(name, []).append(value.row)
    for name, rows in left.items():
        is_alike = any(f"_{keyword(x)}_" in f"_{keyword(name)}_" for x in wanted)
        is_unnamed = not name and (column is None or not describes_soil(sheet, column))
        if is_alike or is_unnamed:
            soil = f"`{name[:40]}`" if name else "no named soil"
            text = f"tests of {soil} do not count as {listed(wanted)}: {rows_named(rows)[:80]}"
            sheet.say(text, bears_on_numbers=True)


def _groups(sheet: Sheet, values: Sequence[Value], column: int) -> _Groups:
    """The tests by their text in a column. A soil's description holds until the next."""
    describes = describes_soil(sheet, column)
    groups: _Groups = {}
    first: dict[str, str] = {}  # each group's first spelling
    name = ""
    for value in values:
        cell = value.row[column]
        if not describes and is_value(cell):
            return {}
        if cell != "" or not describes:
            text = "" if is_blank(cell) else value.row.text(column)
            name = first.setdefault(keyword(text), text)
        if name:
            groups.setdefault(name, []).append(value)
    is_units = Heading.of(sheet.header.text(column)).role == "unit" and all(map(is_unit, groups))
    return {} if is_units else groups


def _are_soils(groups: _Groups) -> bool:
    """Descriptions that never repeat are of one soil if a word, such as `clay`, is in all."""
    words = (set(re.findall(r"[^\W\d]{3,}", name.casefold())) for name in groups)
    return any(len(group) > 1 for group in groups.values()) or not set.intersection(*words)


def _differ(groups: _Groups) -> bool:
    """Whether the groups' means differ by more than chance: the F test of a one-way ANOVA."""
    between, within = len(groups) - 1, sum(map(len, groups.values())) - len(groups)
    if within < 2:  # one pair of equal values shows no scatter
        return False
    samples = [np.array([value.lower for value in group]) for group in groups.values()]
    with np.errstate(all="ignore"):
        mean = np.concatenate(samples).mean()
        explained = sum(len(x) * (x.mean() - mean) ** 2 for x in samples)
        left = sum(len(x) * x.var() for x in samples)
        from scipy.special import fdtrc  # slow to load, and seldom needed

        return bool(fdtrc(between, within, (explained / between) / (left / within)) < _BY_CHANCE)
