import datetime
import random

import openpyxl
import pytest

from orchestrator import InputError, Study
from orchestrator.study.importers.tables.workbook import worksheets

# Part of Table 5 of Schweiger & Peschl.
EXPECTED = {
    "gravel_c": {"report": [0, 50], "expert": [0, 5]},
    "gravel_phi": {"report": [35, 37.5], "expert": [34, 36]},
    "silt_c": {"report": [0, 20], "expert": [10, 30]},
    "silt_phi": {"report": [22, 30], "expert": [24, 28]},
}
PLAIN = """\
layer,source,c [kPa],phi [deg]
gravel,report,0 - 50,35 - 37.5
gravel,expert,0 - 5,34 - 36
silt,report,0 - 20,22 - 30
silt,expert,10 - 30,24 - 28
"""
LAYOUTS = {
    "plain": PLAIN,
    "german": "Baugrund Süd;;;\r\n\r\n"
    + PLAIN.replace(",", " ; ").replace(".", ",").replace("\n", "\r\n;;;\r\n"),
    "shouted": PLAIN.upper().replace("REPORT", "report").replace("EXPERT", "expert"),
    "as printed": """\
Soil\tc\t\u03c6'
Information source\tkN/m²\t°
gravel
report\t0 \u2013 50.0\t35.0 - 37.5
expert\t0-5.0\t34.0 to 36.0
silt
report\t0 - 20.0\t22.0 - 30.0
expert\t10.0 - 30.0\t24.0 - 28.0
""",
    "two columns": """\
layer,source,c min,c max,phi_lower,phi_upper
gravel,report,0,50,35,"37,5"
,expert,0,5,34,36
silt,report,0,20,22,30
,expert,10,30,24,28
""",
    "merged headings": """\
layer;source;c;;phi;
;;min;max;min;max
gravel;report;0;50;35;37,5
gravel;expert;0;5;34;36
silt;report;0;20;22;30
silt;expert;10;30;24;28
""",
    "a row an interval": "variable,source,lower,upper\n"
    + "".join(f"{v},{s},{a},{b}\n" for v, x in EXPECTED.items() for s, (a, b) in x.items()),
}


def load(folder, reference="t.csv", g="gravel_c + gravel_phi + silt_c + silt_phi", **tables):
    tables = {"tables": {"variables": reference}, "limit_states": {"g": g}, **tables}
    return Study.from_dict(tables, folder)._definition


def sources(study):
    return {
        name: {s: [a, b] for s, a, b in zip(table["sources"], x.lower, x.upper, strict=True)}
        for (name, x), table in zip(
            study.problem.variables.items(), study.table.variables.values(), strict=True
        )
    }


def save_workbook(path, rows):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the survey"])
    sheet = book.create_sheet("Soil")
    for row in rows:
        sheet.append(row)
    book.save(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_random_sets(tmp_path, layout, encoding):
    (tmp_path / "t.csv").write_bytes(LAYOUTS[layout].encode(encoding))
    assert sources(load(tmp_path)) == EXPECTED


def test_a_workbook_gives_the_same_random_sets_and_units(tmp_path):
    save_workbook(tmp_path / "t.xlsx", [["Title"], [], *(x.split(",") for x in PLAIN.splitlines())])
    study = load(tmp_path, "t.xlsx", variables={"silt_c": {"reference": 25}})
    assert sources(study) == EXPECTED
    assert (study.units["silt_c"], study.problem.references["silt_c"]) == ("kPa", 25)
    assert "t.xlsx" in study.origin.hashes


@pytest.mark.parametrize(
    ("cell", "message"), [(datetime.date(2026, 5, 25), "into a date"), ("=1+2", "no stored value")]
)
def test_a_cell_that_a_spreadsheet_has_changed_is_refused(tmp_path, cell, message):
    save_workbook(tmp_path / "t.xlsx", [["source", "E"], ["a", "1 - 2"], ["b", cell]])
    with pytest.raises(InputError, match=f"sheet Soil, row 3, column E: .*{message}"):
        load(tmp_path, "t.xlsx", "E")


@pytest.mark.parametrize(
    ("cell", "decimal", "ends"),
    [
        ("-5 - -2", None, (-5, -2)),
        ("1e-3-2,5E-3", None, (0.001, 0.0025)),
        ("1.250,5 - 20.000", None, (1250.5, 20000)),
        ("20 000 \u2013 35 000", None, (20000, 35000)),
        ("0,125 - 1,250", None, (0.125, 1.25)),
        ("20.000 - 35.000", ",", (20000, 35000)),
        ("20.000 - 35.000", ".", (20, 35)),
        ("10% - 12.5 %", None, (0.1, 0.125)),
        ("7", None, (7, 7)),
    ],
)
def test_numbers_are_read_as_they_were_meant(write, cell, decimal, ends):
    folder = write("t.csv", f"source;E\nlab;{cell}\n").parent
    study = load(folder, {"file": "t.csv", "decimal": decimal}, "E")
    assert study.problem.variables["E"].support == ends


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("source;E\nlab;20.000 - 35.000", "row 2, column E: `20.000` may have a decimal mark or"),
        ("source,E\nlab,1,5 - 2,5", "row 2: .*decimal comma needs semicolons"),
        ("source,E\nlab,1,5", "decimal comma needs semicolons"),
        ("source,E\nlab,35 - 20", "reversed"),
        ("source,E\nlab,1 - 2\nlab,2 - 3", "row 3.*twice"),
        ("source,E\nlab,1 - 2\nsite,\nbook,2 - 3", "may name a layer, or a source"),
        ("source,E\nlab,20 blows", "unit in the header"),
        ("source,E min,c max\nlab,1,2", "two side by side"),
        ("source,E min,E max\nlab,1,", "is empty"),
        ("variable,lower,uper\nE,1,2", "Did you mean `upper`"),
        ("a,b\n1,2", "no header"),
        ("source,E\n" + "a,1\n" * 101_000, "over the limit"),
    ],
    ids=lambda text: text[:40],
)
def test_what_is_ambiguous_is_refused_with_its_cause(write, text, message):
    with pytest.raises(InputError, match=f"t.csv.*{message}"):
        load(write("t.csv", text).parent, g="E")


@pytest.mark.parametrize(
    "text",
    ["first,second,rho\nR,S,-0.3\n", ";R;S\nR;1;-0,3\nS;-0,3;1\n", "Matrix\n,r,s\nr,1\ns,-0.3,1\n"],
)
def test_distributions_and_correlations_equal_the_typed_ones(write, text):
    write("rho.csv", text)
    table = "Name,Distribution,Mean,CoV [%],Min,Max\nR,Lognormal,10,20\nS,uniform,,,2,6\n"
    tables = {"variables": "t.csv", "correlations": "rho.csv"}
    read = load(write("t.csv", table).parent, g="R - S", tables=tables)
    assert read.problem.variables["S"].support == (2, 6)
    assert read.table.variables["R"] == {"distribution": "Lognormal", "mean": 10, "cov": 0.2}
    assert [(x.between, x.rho) for x in read.table.correlations] == [(("R", "S"), -0.3)]


@pytest.mark.parametrize(
    "text",
    [
        "phi\n30,5\n31\n\n32,5\n",
        "Tests 2026\nno,PHI (deg),c\n1,30.5,1\n2,31,\n3,,2\n4,32.5,3\n",
        "no;phi\n;[deg]\n1;30,5\n2;31\n3;32,5\n",
    ],
)
def test_measured_data_come_from_a_column(write, text):
    variables = {"phi": {"distribution": "normal", "data": "lab.csv"}}
    study = load(write("lab.csv", text).parent, [], "phi", variables=variables)
    assert study.table.variables["phi"]["data"] == [30.5, 31, 32.5]


@pytest.mark.parametrize(("row", "message"), [("Max,35", "summary"), ("4,<5", "not a number")])
def test_a_row_that_is_no_measurement_is_refused(write, row, message):
    folder = write("lab.csv", f"no,phi\n1,30\n2,31\n3,32\n{row}\n").parent
    variables = {"x": {"distribution": "normal", "data": {"file": "lab.csv", "column": "phi"}}}
    with pytest.raises(InputError, match=f"row 5.*{message}"):
        load(folder, [], "x", variables=variables)


def test_a_damaged_table_is_refused_clearly_or_loads(tmp_path, damage):
    rng, refused = random.Random(3), 0
    save_workbook(tmp_path / "t.xlsx", [line.split(",") for line in PLAIN.splitlines()])
    workbook = (tmp_path / "t.xlsx").read_bytes().decode("latin-1")
    for text in [*LAYOUTS.values(), workbook] * 60:
        encoding = "latin-1" if text is workbook else "utf-8"
        (tmp_path / "t.csv").write_bytes(damage(text, rng).encode(encoding))
        try:
            load(tmp_path)
        except InputError as error:
            refused += 1
            assert str(error).startswith((str(tmp_path), "study: "))
    assert 200 < refused < 480


def test_a_word_in_the_first_row_does_not_pass_for_a_unit(write):
    folder = write("lab.csv", "phi\nNaN\n30\n31\n32\n").parent
    with pytest.raises(InputError, match=r"row 2.*not a number"):
        load(folder, [], "phi", variables={"phi": {"distribution": "normal", "data": "lab.csv"}})


def test_an_unreadable_workbook_is_refused_with_the_readers_own_error(tmp_path):
    with pytest.raises(InputError, match=r"cannot be read as \.xlsx \(BadZipFile.*If it is"):
        worksheets(tmp_path / "soil.xlsx", b"PK", None)
