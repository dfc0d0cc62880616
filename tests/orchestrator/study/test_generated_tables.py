"""Tables are generated from known values, in many layouts. Each is read rightly, or refused.

With `-s -m slow`, pytest prints the shares that are read.
"""
# ruff: noqa: RUF001 - the tables hold Greek letters, dashes and primes on purpose

import csv
import datetime
import io
import random
import re
import statistics
from collections import Counter
from dataclasses import dataclass, field

import openpyxl
import pytest

from orchestrator import InputError, Study

# The name that the manual gives it, its headings, its unit, and a typical value.
QUANTITIES = [
    ("phi", ["phi", "φ'", "φ", "ϕ′"], "°", 28),
    ("c", ["c", "c'"], "kPa", 12),
    ("cu", ["cu"], "kN/m²", 60),
    ("gamma", ["γ", "gamma"], "kN/m³", 19),
    ("gammasat", ["γsat"], "kN/m3", 21),
    ("E", ["E"], "MPa", 35),
    ("w", ["w"], "%", 24),
    ("max_dry_density", ["max dry density"], "t/m³", 2),
    ("mean_stress", ["mean stress"], "kPa", 150),
    ("level", ["level"], "m", -12),
    ("Soil_pressure", ["Soil pressure"], "kPa", 90),
]
BUOYANT = ("gamma_eff", ["γ'", "γ’", "gamma'"], "kN/m³", 10)
LAYERS = [
    {"Fill": "Fill", "Soft clay": "Soft_clay", "Sand (dense)": "Sand_dense"},
    {"Auffüllung": "Auffüllung", "Ton, steif": "Ton_steif", "Mittelsand": "Mittelsand"},
    {"1": "layer_1", "2a": "layer_2a", "3.1": "layer_3_1"},
]
SOURCES = [["report", "lab 2024", "expert"], ["Gutachten", "Labor", "DIN 1055"], ["A", "B", "C"]]
WORDS = {
    "layer": ["Layer", "Soil", "Stratum", "Schicht", "LAYER", "Soil layer", "Homogenbereich"],
    "source": ["Source", "Quelle", "Information source", "Borehole"],
    "variable": ["variable", "Parameter", "Kennwert"],
    "ends": [("min", "max"), ("lower", "upper"), ("von", "bis"), ("Min.", "Max.")],
    "ditto": ['"', '-"-', "dito", "do.", "〃", ""],
    "blank": ["", "-", "–", "n/a", "k.A."],
}
TEXTS = {
    "Remarks": ["see p. 4", "", "3 tests, disturbed", "estimated; low"],
    "Bemerkung": ["gestört", "", "vgl. Anlage 2"],
    "Colour": ["grey", "brown"],
    "USCS": ["CL", "SM", "GW"],
}
CHOSEN = ["Design value", "Recommended", "Rechenwert"]
EXCLUDING = ["not used", "do not use", "ignore", "omitted", "void", "wet; nicht verwendet"]
NO_VALUES = ["ca. 20", ">50", "20/25", "#DIV/0!", "2O", "1-5e-9", datetime.date(2026, 10, 5)]


class Percent(float):
    """A fraction that is shown in percent."""


class WithUnit(float):
    """A number whose format shows its `unit`."""


@dataclass
class Sample:
    """A table, with what it says: each variable's ranges, moments or tests."""

    rows: list = field(default_factory=list)
    truth: dict = field(default_factory=dict)
    merged: list = field(default_factory=list)  # top, left, bottom and right, from 0
    cells: list = field(default_factory=list)  # the row and column of each value
    data: dict | None = None  # the study's `data` keys


class Typist:
    """One author's habits."""

    def __init__(self, rng, is_workbook):
        self.rng, self.is_workbook = rng, is_workbook
        self.mark = rng.choice(".,")
        self.dash = rng.choice(["-", " - ", " – ", " ... ", "…", " to ", " bis ", "±", " +/- "])
        self.heading = rng.choice(["{} [{}]", "{} ({})", "{}\n[{}]", "{} in {}", "row", "cell"])
        self.word = {key: rng.choice(words) for key, words in WORDS.items()}

    def chance(self, share):
        return self.rng.random() < share

    def text(self, number):
        return f"{number:.6g}".replace(".", self.mark)

    def number(self, number, unit=""):
        if self.heading == "cell" and unit not in ("", "%"):
            if self.is_workbook and self.chance(0.5):
                number = WithUnit(number)
                number.unit = unit
                return number
            return self.text(number) + " " * (unit != "°") + unit
        return number if self.is_workbook and self.chance(0.9) else self.text(number)

    def range(self, ends, unit):
        low, high = ends
        if low == high:
            return self.number(low, unit)
        if "±" in self.dash or "+" in self.dash:
            low, high = (low + high) / 2, (high - low) / 2
        suffix = f" {unit}" * (self.heading == "cell" and unit not in ("", "%"))
        note = self.rng.choice(["*", " 1)", "¹⁾"]) * self.chance(0.05)
        return f"{self.text(low)}{self.dash}{self.text(high)}{suffix}{note}"

    def title(self, label, unit):
        return self.heading.format(label, unit) if "{" in self.heading else label

    def ends(self, typical):
        low = round(typical * self.rng.uniform(0.7, 1), self.rng.choice([0, 1]))
        return low, round(low + self.rng.choice([0, 0.5, 1, 2, 4]), 1)

    def quantities(self):
        chosen = self.rng.sample(QUANTITIES, self.rng.randint(1, 4))
        chosen += [BUOYANT] * any(name == "gamma" for name, *_ in chosen)
        return [(name, self.rng.choice(labels), unit, x) for name, labels, unit, x in chosen]

    def layers(self):
        return list(self.rng.choice(LAYERS).items())[: self.rng.randint(1, 3)]


def a_column_for_each_quantity(t):
    sample, quantities = Sample(), t.quantities()
    sources = t.rng.choice(SOURCES)[: t.rng.randint(1, 3)] if t.chance(0.7) else [None]
    sections = sources[0] and t.chance(0.2)
    split = t.rng.choice(["", "", "beside", "below"])
    left = [t.word["layer"]] * (not sections) + [t.word["source"]] * bool(sources[0])
    left += ["Depth [m]"] * (not sections and t.chance(0.3))
    texts = t.rng.sample(sorted(TEXTS), t.rng.randint(0, 2))
    header, ends_row, units_row = [*left], [""] * len(left), [""] * len(left)
    for _, label, unit, _ in quantities:
        if split == "below":
            sample.merged.append((0, len(header), 0, len(header) + 1))
        beside = [t.title(f"{label} {end}", unit) for end in t.word["ends"]]
        header += {"beside": beside, "below": [t.title(label, unit), ""]}.get(
            split, [t.title(label, unit)]
        )
        ends_row += t.word["ends"]
        units_row += [f"[{unit}]"] * (1 + bool(split))
    rows = sample.rows = [header + texts]
    rows += [ends_row] * (split == "below") + [units_row] * (t.heading == "row")
    for depth, (layer, prefix) in enumerate(t.layers()):
        rows += [[layer]] * bool(sections)
        choices = {**TEXTS, "USCS": [t.rng.choice(TEXTS["USCS"])]}  # one soil has one class
        for index, source in enumerate(sources):
            row = [t.word["ditto"] if index else layer] * (not sections) + [source] * bool(source)
            row += [f"{3 * depth}-{3 * depth + 3}"] * ("Depth [m]" in left)
            for number, (name, _, unit, typical) in enumerate(quantities):
                if number and t.chance(0.1):
                    row += [t.word["blank"]] * (1 + bool(split))
                    continue
                ends = t.ends(typical)
                sample.truth.setdefault(f"{prefix}_{name}", []).append(ends)
                sample.cells.append((len(rows), len(row)))
                row += [t.number(x, unit) for x in ends] if split else [t.range(ends, unit)]
            rows.append(row + [t.rng.choice(choices[text]) for text in texts])
        if sources[0] and not sections and t.chance(0.2):
            row = [layer, t.rng.choice(CHOSEN), *[""] * ("Depth [m]" in left)]
            _, _, unit, typical = quantities[0]
            rows.append(row + [t.number(typical, unit)] * (1 + bool(split)))
            continue
        if not sections and not t.word["ditto"] and len(sources) > 1:
            sample.merged.append((len(rows) - len(sources), 0, len(rows) - 1, 0))
    return sample


def a_column_for_each_layer(t):
    layers = t.layers()
    sample = Sample([[t.word["variable"], "Unit", *(layer for layer, _ in layers)]])
    for name, label, unit, typical in t.quantities():
        row = [label, t.rng.choice([unit, f"[{unit}]"])]
        for _, prefix in layers:
            sample.truth[f"{prefix}_{name}"] = [ends := t.ends(typical)]
            sample.cells.append((len(sample.rows), len(row)))
            row.append(t.range(ends, unit))
        sample.rows.append(row)
    return sample


def a_row_for_each_interval(t):
    split, quantities = t.chance(0.5), t.quantities()
    header = [t.word["layer"], t.word["variable"], "Source", "Einheit"]
    sample = Sample([[*header, *(t.word["ends"] if split else ["Range"]), "Remarks"]])
    for layer, prefix in t.layers():
        for name, label, unit, typical in quantities:
            for index, source in enumerate(t.rng.choice(SOURCES)[: t.rng.randint(1, 3)]):
                sample.truth.setdefault(f"{prefix}_{name}", []).append(ends := t.ends(typical))
                names = [t.word["ditto"]] * 2 if index else [layer, label]
                values = [t.number(x, unit) for x in ends] if split else [t.range(ends, unit)]
                sample.cells.append((len(sample.rows), 4))
                sample.rows.append([*names, source, unit, *values, t.rng.choice(TEXTS["Remarks"])])
    return sample


def a_row_for_each_distribution(t):
    spread = t.rng.choice(["std", "Standardabweichung", "cov", "CoV [%]"])
    as_percent = t.chance(0.5)
    header = t.rng.choice([["Distribution", "Mean"], ["Verteilung", "Mittelwert"]])
    sample = Sample([[t.word["variable"], *header, spread]])
    for name, label, unit, typical in t.quantities():
        mean = abs(typical)
        percent = t.rng.randint(3, 30)
        if spread[0] in "sS":
            cell = t.number(round(mean * percent / 100, 2), unit)
        elif as_percent:
            cell = Percent(percent / 100) if t.is_workbook else f"{percent} %"
        else:
            cell = t.number(percent if "%" in spread else percent / 100)
        family = t.rng.choice(["normal", "Lognormal", "log-normal", "normalverteilt"])
        sample.truth[name] = [(mean, mean * percent / 100)]
        sample.cells.append((len(sample.rows), 2))
        sample.rows.append([t.title(label, unit), family, t.number(mean, unit), cell])
    return sample


def a_row_for_each_test(t):
    name, label, unit, typical = t.quantities()[0]
    naming = t.rng.choice(["{}", "P{}", "BH1/{}", "# {}"])
    sample = Sample([[t.rng.choice(["Sample", "Probe", "No."]), t.title(label, unit), "Remarks"]])
    sample.rows += [["", f"[{unit}]"]] * (t.heading == "row")
    values = [
        round(typical * (0.8 + k / 20), 2) for k in t.rng.sample(range(12), t.rng.randint(4, 9))
    ]
    for index, value in enumerate(values, 1):
        sample.cells.append((len(sample.rows), 1))
        sample.rows.append(
            [naming.format(index), t.number(value, unit), t.rng.choice(TEXTS["Remarks"])]
        )
    if naming != "# {}" and t.chance(0.3):
        sample.rows[-1][0] = t.rng.choice(["Trial pit", "Block sample", "Retest"])
    summaries = [
        (["Mean", "Mittelwert", "Average", "Ø", "MW"], "AVERAGE", statistics.fmean),
        (["Std. dev.", "s", "Standardabweichung"], "STDEV", statistics.stdev),
        (["min", "Minimum"], "MIN", min),
        (["Max", "Maximum"], "MAX", max),
        (["n", "Anzahl"], "COUNT", len),
    ]
    last = len(sample.rows)
    for words, function, measure in t.rng.sample(summaries, t.rng.randint(0, 3)):
        as_formula = t.is_workbook and t.chance(0.5)
        cell = f"={function}(B2:B{last})" if as_formula else t.number(round(measure(values), 2))
        sample.rows.append([t.rng.choice(words), cell])
    sample.rows += [[t.rng.choice(CHOSEN), t.number(typical)]] * t.chance(0.2)
    sample.truth, sample.data = {name: values}, {"distribution": "normal"}
    return sample


LAYOUTS = [
    a_column_for_each_quantity,
    a_column_for_each_layer,
    a_row_for_each_interval,
    a_row_for_each_distribution,
    a_row_for_each_test,
]


def save(sample, t, folder):
    """Write the table below a title and above a footnote; the study's reference to it."""
    above = t.rng.choice([[], [], [["Table 3: Soil parameters"], []], [["Projekt", "A 7, km 12"]]])
    rows = [*above, *sample.rows, *[[], ["* estimated from 2 tests"]] * t.chance(0.3)]
    if t.is_workbook:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([None if cell == "" else cell for cell in row])
            for column, cell in enumerate(row, 1):
                if isinstance(cell, Percent):
                    book.active.cell(book.active.max_row, column).number_format = "0%"
                if isinstance(cell, WithUnit):
                    book.active.cell(book.active.max_row, column).number_format = f'0 "{cell.unit}"'
        for top, left, bottom, right in sample.merged:
            shift = len(above) + 1
            book.active.merge_cells(None, top + shift, left + 1, bottom + shift, right + 1)
        book.create_sheet("Cover", 0).append(["Site investigation"])
        book.save(folder / "t.xlsx")
        return {"file": "t.xlsx"}, len(above)
    text = io.StringIO()
    delimiter, width = t.rng.choice(";;,\t"), max(map(len, rows)) * t.chance(0.5)
    csv.writer(text, delimiter=delimiter).writerows([*r, *[""] * (width - len(r))] for r in rows)
    encoding = t.rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252", "cp1253"])
    if text.getvalue().encode(encoding, "replace").decode(encoding) != text.getvalue():
        encoding = "utf-8"
    (folder / "t.csv").write_bytes(text.getvalue().encode(encoding))
    return {"file": "t.csv", **({"encoding": encoding} if encoding == "cp1253" else {})}, len(above)


def read(sample, reference, folder):
    """The study names no variable of a table, so its names are no help to the reader."""
    tables = {"limit_states": {"g": "1"}}
    if sample.data:
        (name,) = sample.truth
        tables["variables"] = {name: {**sample.data, "data": reference}}
        return {name: Study.from_dict(tables, folder)._definition.table.variables[name]["data"]}
    study = Study.from_dict({**tables, "tables": {"variables": reference}}, folder)._definition
    return {
        name: getattr(x, "focal_elements", None) or [x.moments()]
        for name, x in study.problem.variables.items()
    }


def rounded(value):
    if isinstance(value, dict):
        return {key: rounded(item) for key, item in value.items()}
    return [rounded(x) for x in value] if isinstance(value, list | tuple) else round(value, 6)


@pytest.mark.parametrize("count", [20, pytest.param(200, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_sound_table_is_read_rightly_or_refused(tmp_path, layout, kind, count):
    refusals = Counter()
    for seed in range(count):
        typist = Typist(random.Random(f"{layout.__name__} {kind} {seed}"), kind == "xlsx")
        sample = layout(typist)
        try:
            found = read(sample, save(sample, typist, tmp_path)[0], tmp_path)
        except InputError as error:
            assert re.search(r"row \d+, column ", str(error)), (error, sample.rows)
            refusals[str(error).partition(": ")[2]] += 1
        else:
            assert rounded(found) == rounded(sample.truth), (seed, sample.rows)
    print(f"\n{layout.__name__}, {kind}: {count - refusals.total()} of {count} read", *refusals)
    assert refusals.total() <= count / 10


@pytest.mark.parametrize("count", [8, pytest.param(50, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_table_with_one_unclear_value_is_refused(tmp_path, layout, kind, count):
    for seed in range(count):
        typist = Typist(random.Random(f"unclear {layout.__name__} {kind} {seed}"), kind == "xlsx")
        sample = layout(typist)
        row, column = typist.rng.choice(sample.cells)
        sample.rows[row][column] = typist.rng.choice(NO_VALUES)
        reference, _ = save(sample, typist, tmp_path)
        with pytest.raises(InputError, match=r"row \d+, column "):
            print(seed, sample.rows, read(sample, reference, tmp_path))


def two_soils_in_the_tests(t):
    heading = t.rng.choice(["Description", "Soil description", "USCS", "Unit", "Zone", "Facies"])
    soils = [("Firm clay", 60), ("Peat", 10)] * t.rng.randint(3, 5)
    t.rng.shuffle(soils)
    rows = [[f"P{i}", x, t.number(su + t.rng.randint(0, 9))] for i, (x, su) in enumerate(soils)]
    return Sample([["Sample", heading, "su"], *rows], {"su": []}, data={"distribution": "normal"})


def a_test_that_does_not_count(t):
    sample = a_row_for_each_test(t)
    sample.rows[t.rng.choice(sample.cells)[0]][2] = t.rng.choice(EXCLUDING)
    return sample


def sources_of_two_soils(t):
    heading = t.rng.choice(["Description", "Consistency", "Bodengruppe", "State"])
    rows = [
        ["Clay", text, depth, source, t.range(t.ends(cu), "")]
        for text, depth, source, cu in [("soft", "0-4", "vane", 30), ("stiff", "4-12", "UU", 110)]
    ]
    rows.insert(0, [t.word["layer"], heading, "Depth [m]", "Source", "cu"])
    lacking = t.rng.choice([1, 2, None])
    return Sample([[cell for c, cell in enumerate(row) if c != lacking] for row in rows])


def unit_weights_beside_sources(t):
    rows = [["Clay", x, t.number(t.ends(21)[0]), t.range(t.ends(28), "")] for x in "AB"]
    return Sample([[t.word["layer"], "Source", "Weight", "phi"], *rows])


@pytest.mark.parametrize("count", [8, pytest.param(50, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize(
    ("layout", "reason"),
    [
        (two_soils_in_the_tests, "different soils"),
        (a_test_that_does_not_count, "does not count"),
        (sources_of_two_soils, "another layer"),
        (unit_weights_beside_sources, "unit weight"),
    ],
)
def test_rows_that_may_not_be_pooled_are_refused(tmp_path, layout, reason, kind, count):
    for seed in range(count):
        typist = Typist(random.Random(f"{layout.__name__} {kind} {seed}"), kind == "xlsx")
        sample = layout(typist)
        with pytest.raises(InputError, match=rf"row \d+, column .*{reason}"):
            print(seed, sample.rows, read(sample, save(sample, typist, tmp_path)[0], tmp_path))
