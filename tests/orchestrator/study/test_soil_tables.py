"""Soil tables as engineers type them. The expected values are those typed into each table."""
# ruff: noqa: RUF001 - the tables hold Greek letters, dashes and primes on purpose

import datetime
import math

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font

from orchestrator import InputError, Study


def study_of(folder, table, uses="1", name="t.csv", study=(), **keys):
    """`table` has `|` for the end of a line, unless it is saved already."""
    if table:
        (folder / name).write_bytes(table.replace("|", "\n").encode(keys.get("encoding", "utf-8")))
    tables = {"tables": {"variables": {"file": name, **keys}}, "limit_states": {"g": uses}}
    return Study.from_dict({**tables, **dict(study)}, folder)._definition


def ranges(study):
    """Each variable's ends, source after source."""
    variables = study.problem.variables.items()
    return {name: [end for ends in x.focal_elements for end in ends] for name, x in variables}


def data_of(folder, table, name="t.csv", **keys):
    if table:
        (folder / name).write_text(table.replace("|", "\n"), encoding="utf-8")
    variable = {"distribution": "normal", "data": {"file": name, **keys}}
    tables = {"variables": {"phi": variable}, "limit_states": {"g": "phi"}}
    return Study.from_dict(tables, folder)._definition.table.variables["phi"]["data"]


def workbook(folder, rows, merged=(), change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    change(book.active)
    book.save(folder / "t.xlsx")
    return {"folder": folder, "table": "", "name": "t.xlsx"}


CLAY = {"Clay_phi": [20, 25]}
TWO = {"Fill_phi": [30, 34], "Clay_phi": [20, 24]}
POOLED = {"Clay_phi": [20, 25, 22, 26]}


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "20°-25°",
            "20 - 25°",
            "20...25",
            "20 … 25",
            "20..25",
            "von 20 bis 25",
            "20÷25",
            "２０～２５",
        ),
        *("22,5 ± 2,5", "22.5 +/- 2.5", "(22.5 ± 2.5)°", "22.5° +- 2.5°", "20 to 25 deg"),
        *("20-25*", "20-25 1)", "20-25¹⁾", "20-25ᵃ", "[20, 25]", "2·10¹ - 2,5x10^1", "20–25 [°]"),
    ],
)
def test_a_range_is_read_however_it_is_typed(tmp_path, cell):
    assert ranges(study_of(tmp_path, f"Layer;Source;phi [deg]|Clay;lab;{cell}")) == CLAY


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("Layer;phi [deg]|Fill;30-34|Clay;20-24", TWO),
        ("No.;Soil type;Description;phi|1;Fill;loose, grey;30-34|2;Clay;stiff;20-24", TWO),
        ("Stratum;Depth [m];phi;Remarks|Fill;0-2;30-34;see p. 3|Clay;2-7,5;20-24;", TWO),
        ("Layer;from;to;phi min;phi max|Fill;0;2;30;34|Clay;2;7;20;24", TWO),
        ("Layer;min phi;max phi|Fill;30;34|Clay;20;24", TWO),
        ("Layer;phi max;phi min|Fill;34;30|Clay;24;20", TWO),
        (";phi [°];|Layer;min;max|Fill;30;34|Clay;20;24", TWO),
        ("Layer;phi|Quaternary|Fill;30-34|Tertiary|Clay;20-24", TWO),
        ("Source;Report 12|Layer;Soil group;phi in °|Fill;A;30-34|Clay;TM;20-24", TWO),
        ("Parameter;Unit;Fill;Clay|Colour;;grey;blue|phi;°;30-34;20-24", TWO),
        ("Kennwert;Symbol;Fill;;Clay;|;;min;max;min;max|Reibungswinkel;φ';30;34;20;24", TWO),
        ("Layer;Fill;Clay|phi [deg];30-34;20-24", TWO),
        ("Unit;Description;phi|Fill;Made ground;30-34|Clay;London Clay;20-24", TWO),
        ("Layer;Source;phi|Clay;BH1;20-25|Clay;BH2;22-26|Clay;mean;21-25,5|Clay;n;2", POOLED),
        ("Layer;phi;;|;min;mean;max|Clay;20;22;25", {**CLAY, "Clay_phi_mean": [22, 22]}),
        ("Layer;Source;Test method;phi|Clay;a;triaxial;20-25|Clay;b;shear box;22-26", POOLED),
        ("Source;c|a;1|b;3|Characteristic values;2-3|Max;1", {"c": [1, 1, 3, 3, 2, 3, 1, 1]}),
        ("Name;phi|Fill;30-34|Clay;20-24|* from Table 3, and 2 tests", TWO),
        ("variable;range|Fill|phi;30-34|Clay|phi;20-24", TWO),
        ("Layer;phi|Fill;30-34|Layer;phi|Clay;20-24|Mean;25-29", TWO),
        ("Layer;Borehole;phi|Clay;BH1;20-25|Clay;BH2;22-26", POOLED),
        ("Layer;Source;phi|Clay;report;20-25|Clay;lab;22-26|Clay;Mittelwert;21-25,5", POOLED),
        ("Source;Layer;phi;c|report;Clay;20-25;n/a|lab;dito;22-26;k.A.", POOLED),
        ("Layer;Parameter;Report;Lab|Clay;phi;20-25;22-26", POOLED),
        ("Soil;phi|Clay|report;20-25|expert;22-26", POOLED),
        ("Layer;Source;phi|Clay;a;20-25|# checked in May|Clay;b;22-26", POOLED),
        ("Source;Layer;phi|lab;Fill;30-34|;Clay;20-24", TWO),
        ("Source;phi|# 1;20-25|# 2;22-26", {"phi": [20, 25, 22, 26]}),
        ("Layer;phi|1;30|2a;20", {"layer_1_phi": [30, 30], "layer_2a_phi": [20, 20]}),
        ("Layer;E [MPa];e|A;20;0,7", {"A_E": [20, 20], "A_e": [0.7, 0.7]}),
        ("Layer;c;c';cu|A;1;2;3", {"A_c": [1, 1], "A_c_eff": [2, 2], "A_cu": [3, 3]}),
        ("Layer;γ/γ' [kN/m³]|A;19-20 / 9", {"A_gamma": [19, 20], "A_gamma_eff": [9, 9]}),
        ("Layer;c;c'|A;-;2", {"A_c_eff": [2, 2]}),
        ("Parameter;A|γ;unknown|γ';9", {"A_gamma_eff": [9, 9]}),
        ("variable;range|Qmax;1|qmax;2", {"Qmax": [1, 1], "qmax": [2, 2]}),
        ("Layer;c (peak);c (residual)|A;9;2", {"A_c_peak": [9, 9], "A_c_residual": [2, 2]}),
        ("Layer;c;|;peak;residual|A;9;2", {"A_c_peak": [9, 9], "A_c_residual": [2, 2]}),
        ("Source;Weight [kN/m³]|a;18|b;20", {"Weight": [18, 18, 20, 20]}),
        ("Source;Layer (thickness) [m]|a;2-3", {"Layer": [2, 3]}),
        ("Source;depth [m]|a;2-3|b;2.5-4", {"depth": [2, 3, 2.5, 4]}),
        ("Layer;G max;mean stress|A;9;2", {"A_G_max": [9, 9], "A_mean_stress": [2, 2]}),
        (
            "Layer;min dry density;max dry density|A;1.5;1.8",
            {"A_min_dry_density": [1.5, 1.5], "A_max_dry_density": [1.8, 1.8]},
        ),
        ("Layer;ID;k [m/s]|A;0,3-0,6;10⁻⁷ - 5·10⁻⁶", {"A_ID": [0.3, 0.6], "A_k": [1e-7, 5e-6]}),
        ("Layer;c|A;20 kPa ± 10%|B;0,3 ± 0,1", {"A_c": [18, 22], "B_c": [0.2, 0.4]}),
        ("Layer;w;n [%]|A;20-25%;30-40", {"A_w": [0.2, 0.25], "A_n": [30, 40]}),
    ],
)
def test_a_table_is_read_as_it_was_meant(tmp_path, table, expected):
    assert ranges(study_of(tmp_path, table)) == expected


@pytest.mark.parametrize("mark", ['"', '""""', '-"-', "- „ -", "''", "〃", "dito", "do.", "s.o."])
@pytest.mark.parametrize("delimiter", ";,\t")
def test_a_ditto_mark_repeats_the_cell_above(tmp_path, mark, delimiter):
    table = f"Layer;Source;c;phi|Clay;a;1-2;20-25|{mark};b;{mark};{mark}|{mark};c;3;{mark}"
    found = ranges(study_of(tmp_path, table.replace(";", delimiter)))
    assert found == {"Clay_c": [1, 2, 1, 2, 3, 3], "Clay_phi": [20, 25] * 3}


@pytest.mark.parametrize(
    ("table", "name"),
    [
        ("Layer;φ'|Clay;20-25", "clay_phi_eff"),
        ("Layer;φ'|Clay;20-25", "phi"),
        ("Layer;φ'|Clay;20-25|Sand;30", "phi_clay"),
        ("Layer;γsat;γ|Clay;20-25;19", "Clay_gamma_sat"),
        ("Layer;Unit weight γ;Buoyant unit weight γ'|Clay;20-25;9", "Clay_gamma"),
        ("Layer;Friction angle|;φ'|;[°]|Clay;20-25", "Clay_phi"),
        ("Layer;c kPa|Clay;20-25", "Clay_c_kPa"),
        ("Schicht;phi|2a;20-25|2b;30", "Schicht2a_phi"),
        ("Layer;Soil;phi|1;Clay;20-25|2;Sand;30", "Clay_phi"),
        ("Schicht;phi|Auffüllung;20-25|Ton;30", "Auffuellung_phi"),
        ("Layer;Depth [m];phi|Clay;20-25;30", "Clay_Depth"),
        ("Layer;e min;e max|Sand;1;20-25", "Sand_e_max"),
    ],
)
def test_a_variable_takes_the_studys_spelling(tmp_path, table, name):
    assert ranges(study_of(tmp_path, table, name))[name] == [20, 25]


def test_a_deck_names_variables_as_a_formula_does(tmp_path):
    (tmp_path / "model.py").write_text("def f(Clay_depth, Clay_phi_eff):\n    return {'x': 1}\n")
    model = {"adapter": "python", "function": "model.py:f"}
    study = study_of(tmp_path, "Layer;depth;φ'|Clay;2-3;20-25", "x", study={"model": model})
    assert ranges(study) == {"Clay_depth": [2, 3], "Clay_phi_eff": [20, 25]}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        *(
            (f"Layer;Source;phi;c|Clay;old;{x};{x}|Clay;lab;26-30;5-10", "row 2, column phi: `")
            for x in ("ca. 20", "approx. 20", "min. 20", "ca. 20-22", ">50", "~20", "high", "(20)")
        ),
        ("Layer;Source;phi|Clay;old;kPa|Clay;lab;26", "row 2, column phi: `kPa` is not"),
        ("Layer;γ;γ'|A;hoch;9", "row 2, column γ: `hoch` is not"),
        ("Layer;phi|A;05. Okt", "row 2, column phi: .*into a date"),
        ("Layer;phi|A;20/25", "row 2, column phi: .*not a number"),
        ("Layer;E|A;1 - 5·10^4", "row 2, column E: .*`1e4 - 5e4`"),
        ("Layer;E|1.1;20.000|1.2;30.000", "row 2, column E: .*thousands mark"),
        ("Layer;E [MPa]|A;20 kPa", "row 2, column E .*in kPa, but the variable is in MPa"),
        ("Source;E|a;20 MPa|b;30000", "row 3, column E: has no unit"),
        ("Source;E;Unit|a;20;MPa|b;30000;kPa", "row 3, column E: is in kPa"),
        ("Source;w|a;20%|b;25", "row 3, column w: has no unit"),
        ("Source;w [%]|a;20%", "row 2, column w .*may mean 20 or 0.2"),
        ("Source;c|a;30 ± 10%", "row 2, column c: .*share of 30"),
        ("Source;c|a;30 ± 3|Values are mean ± std. dev.", "row 2, column c: .*no range"),
        ("Layer;c;CoV [%]|A;12;30", "row 1, column CoV .*is a spread"),
        ("Layer;φ;phi|A;1;2", "row 1, column phi: .*same variable as column φ"),
        ("Layer;?' [kN/m³];c|A;1;2", "row 1, column .*garbled"),
        ("Layer;phi|Sand;30|Clay;20|Sand;35", "row 4, column phi: `Sand phi` is given twice"),
        ("Zone;Source;phi|A1;lab;30|B1;report;20", "row 3, column Zone: .*another layer"),
        ("Layer;Case;Source;phi|A;peak;a;26|A;residual;b;14", "row 3, column Case: .*or state"),
        ("Zone;variable;range|A1;phi;30|B1;phi;20", "row 3, column Zone: .*another layer"),
        ("Depth;Source;phi|0-2;lab;30|2-5;report;20", "row 3, column Depth: .*another layer"),
        ("Layer;Depth;Source;phi|S;0-2;a;30|T;2-4;a;20|S;4-6;b;35", "row 4, .*another layer"),
        ("Layer;Soil type;Source;phi|1;Sand;a;30|;Clay;b;20", "row 3, .*another layer"),
        ("Layer;Source;c|Clay <5 m;a;1|Clay >5 m;b;2", "row 3, column Layer: .*same name"),
        ("Layer;Source;phi|Clay;min;20|Clay;max;25", "row 2, column Source: .*summary"),
        ("Layer;Source;phi|Clay;a;20|# Clay;b;25", "row 3, column Layer: starts with `#`"),
        ("Layer;Source;phi|Clay;a;20|Clay,b,25-30", "row 3, column Layer: .*whole row"),
        ('Layer;Source;phi|Clay;"a;20|Clay;b";25', "row 2: a quotation mark"),
        ("Layer;Source;phi|Clay;a;dito", "row 2, column phi: .*repeats the cell above"),
        ("Layer,phi,Remarks|Clay,22,5,", "row 2, column Remarks: .*decimal comma"),
        ("variable;distribution;mean|c;normal;30 ± 3", "row 2, column mean: .*standard deviation"),
        ("variable;distribution;mean;std|c;normal;30;10%", "row 2, column std: .*`cov`"),
        ("variable;distribution;mean [MPa];std [kPa]|E;normal;30;9", "row 2, column std .*in kPa"),
        ("variable;min;mean;max|c;1;2;3", "row 2, column mean: belongs to a distribution"),
    ],
)
def test_what_cannot_be_understood_is_refused_with_row_and_column(tmp_path, table, message):
    with pytest.raises(InputError, match=f"t.csv, {message}"):
        study_of(tmp_path, table)


def test_layers_without_sources_are_not_one_variable(tmp_path):
    with pytest.raises(InputError, match=r"`phi`, which is not defined.*`Fill_phi`, `Clay_phi`"):
        study_of(tmp_path, "Layer;phi [deg]|Fill;30-34|Clay;20-24", "phi - 25")


@pytest.mark.parametrize(
    ("first", "second", "name"),
    [
        ("Layer;phi\nFill;30", "Layer;phi\nClay;20", "phi"),
        ("Layer;γ\nClay;20", "Layer;γ'\nClay;10", "Clay_gamma"),
    ],
)
def test_two_files_do_not_pool_different_things(write, first, second, name):
    files = [write("a.csv", first), write("b.csv", second)]
    tables = {"tables": {"variables": ["a.csv", "b.csv"]}, "limit_states": {"g": name}}
    with pytest.raises(InputError, match=r"b.csv, row 2.*would be averaged with .* of a.csv"):
        Study.from_dict(tables, files[0].parent)


def test_the_study_may_leave_a_column_aside(tmp_path):
    study = study_of(tmp_path, "Layer;N;phi|Clay;>50;20-25", ignore="N")
    assert ranges(study) == CLAY
    assert study.origin.remarks == ("t.csv: column N is left aside as the study asks",)


@pytest.mark.parametrize(
    ("encoding", "layer"), [("cp1251", "Глина"), ("cp1250", "Písčitý"), ("cp1253", "Άμμος")]
)
def test_a_code_page_is_named_by_its_key_and_else_suggested(tmp_path, encoding, layer):
    table, name = f"Layer;Source;phi [deg]|{layer};lab;22-25", f"{layer}_phi"
    assert ranges(study_of(tmp_path, table, name, encoding=encoding)) == {name: [22, 25]}
    with pytest.raises(InputError, match=f'garbled.*UTF-8.*encoding = "{encoding}"'):
        study_of(tmp_path, "", name)


@pytest.mark.parametrize("heading", ["φ'".encode("cp1253"), "Dichte_Füll".encode() + b" [\xb0]"])
def test_garbled_letters_are_refused_though_no_formula_names_them(tmp_path, heading):
    (tmp_path / "t.csv").write_bytes(b"Layer;" + heading + b"\nClay;22")
    with pytest.raises(InputError, match=r"row 1, column .*garbled.*encoding"):
        study_of(tmp_path, "")


@pytest.mark.parametrize(
    ("encoding", "message"), [("cp99", "no encoding"), ("hex", "no encoding"), ("ascii", "line 2")]
)
def test_a_wrong_encoding_is_refused(tmp_path, encoding, message):
    (tmp_path / "t.csv").write_bytes("Layer;phi\nLöss;22".encode("cp1252"))
    with pytest.raises(InputError, match=message):
        study_of(tmp_path, "", encoding=encoding)


def test_data_and_correlations_take_an_encoding_too(tmp_path):
    (tmp_path / "lab.csv").write_bytes("γ;γ'\n19;9\n20;10\n21;12".encode("cp1253"))
    (tmp_path / "rho.csv").write_bytes(";γ;γ'\nγ;1\nγ';0,5;1".encode("cp1253"))
    fitted = {"distribution": "normal", "data": {"file": "lab.csv", "encoding": "cp1253"}}
    tables = {
        "tables": {"correlations": {"file": "rho.csv", "encoding": "cp1253"}},
        "variables": {"gamma": fitted, "gamma_eff": fitted},
        "limit_states": {"g": "gamma - gamma_eff"},
    }
    read = Study.from_dict(tables, tmp_path)._definition.table
    assert [x["data"] for x in read.variables.values()] == [[19, 20, 21], [9, 10, 12]]
    assert [(x.between, x.rho) for x in read.correlations] == [(("gamma", "gamma_eff"), 0.5)]


@pytest.mark.parametrize(
    "table",
    [
        "variable;distribution;mean;cov [%]|su;lognormal;45;25%",
        "variable;distribution;mean;cov|;;[kPa];[%]|su;lognormal;45;25",
        "variable;distribution;mean ± std|su;lognormal;45 ± 11,25",
        "Kennwert;Verteilung;Mittelwert;Variationskoeffizient in %|su;lognormalverteilt;45;25",
        "Parameter;Type;Mean;SD;Reference|su;Lognormal;45 kPa;11.25 kPa;report, p. 3",
    ],
)
def test_a_distribution_is_read_as_it_was_meant(tmp_path, table):
    su = study_of(tmp_path, table, "su").problem.variables["su"]
    assert (su.name, su.mean, su.std) == ("lognormal", pytest.approx(45), pytest.approx(11.25))


@pytest.mark.parametrize(("stored", "shown"), [(0.25, "0%"), (25, "0"), (25, '0"%"'), (25, r"0\%")])
def test_a_percent_cell_is_divided_once(tmp_path, stored, shown):
    rows = [["variable", "distribution", "mean", "cov [%]"], ["su", "lognormal", 45, stored]]
    workbook(tmp_path, rows, change=lambda sheet: setattr(sheet["D2"], "number_format", shown))
    tables = {
        "tables": {"variables": "t.xlsx"},
        "limit_states": {"bearing": {"formula": "su - 30", "reliability_class": "RC2"}},
        "analysis": {"method": "fosm"},
    }
    state = Study.from_dict(tables, tmp_path).run().to_dict()["limit_states"]["bearing"]
    assert math.isclose(state["beta"], (45 - 30) / 11.25, rel_tol=1e-6)
    assert state["verdict"] == "not met"


@pytest.mark.parametrize("below", [("mean", "CoV [%]"), ("residual", "peak"), ("c'", "phi'")])
def test_sub_headings_that_are_no_ends_make_no_interval(tmp_path, below):
    rows = [["Layer", "Source", "c [kPa]"], [None, None, *below], ["Clay", "report", 12, 30]]
    with pytest.raises(InputError, match=r"row 2, column c .*not a lower and an upper end"):
        study_of(**workbook(tmp_path, rows, ["C1:D1", "A1:A2", "B1:B2"]), uses="Clay_c - 10")


def test_a_merged_cell_holds_for_all_that_it_covers(tmp_path):
    rows = [["Layer", "Source", "c", None, "phi"], ["A", "a", 1, 2, "20-25"], [None, "b", "3-4"]]
    found = ranges(study_of(**workbook(tmp_path, rows, ["C1:D1", "A2:A3", "E2:E3", "C3:D3"])))
    assert found == {"A_c": [1, 2, 3, 4], "A_phi": [20, 25, 20, 25]}


def test_a_raised_digit_is_a_footnote_mark(tmp_path):
    cell = CellRichText("20-25", TextBlock(InlineFont(vertAlign="superscript"), "1"))
    assert ranges(study_of(**workbook(tmp_path, [["Layer", "phi"], ["Clay", cell]]))) == CLAY


def test_a_hidden_row_is_read_and_named(tmp_path):
    rows = [["Layer", "phi"], ["Fill", "30-34"], ["Clay", "20-24"]]
    saved = workbook(tmp_path, rows, change=lambda x: setattr(x.row_dimensions[3], "hidden", True))
    study = study_of(**saved)
    assert ranges(study) == TWO
    assert study.origin.remarks == ("t.xlsx, sheet Sheet: is read with its hidden row 3",)


def test_struck_cells_and_a_column_of_dates_are_refused(tmp_path):
    rows = [["Layer", "phi"], ["Clay", 20]]
    saved = workbook(tmp_path, rows, change=lambda x: setattr(x["B2"], "font", Font(strike=True)))
    with pytest.raises(InputError, match="row 2, column phi: is struck through"):
        study_of(**saved)
    rows = [["Layer", "phi", "c"], ["Clay", 20, datetime.date(2026, 10, 5)]]
    with pytest.raises(InputError, match=r"row 2, column c: .*into a date"):
        study_of(**workbook(tmp_path, rows))


TESTS = "Sample;phi;Remarks|P1;30;|P2;31°;max. load reached|P3;35;average|"


@pytest.mark.parametrize(
    "below",
    [
        *("Mean value;32", "Mittelwert (n = 3);32,0|Std.-Abw.;2,65|n;3", "Min;30|Max;35", "Ø;32"),
        *(
            "Mean of tests;32",
            "5%-Fraktile;27,6",
            "Lower quartile;30,5",
            "Max BH1;35",
            "Design;28",
            "Recommended;29",
            ";32;mean",
            "P4;n/a",
            "1) disturbed, wet",
        ),
    ],
)
def test_a_summary_is_not_counted_as_a_test(tmp_path, below):
    assert data_of(tmp_path, TESTS + below) == [30, 31, 35]


@pytest.mark.parametrize(
    "below",
    [
        ";32",
        "Keskiarvo;32",
        "Mean;32|Valittu;29",
        "# 4;33",
        "P4;32;mean",
        "P4;12;outlier",
        "4;3 ± 1",
    ],
)
def test_what_may_be_a_summary_is_refused(tmp_path, below):
    with pytest.raises(InputError, match=r"row [56], column"):
        data_of(tmp_path, TESTS + below)


def test_a_first_test_without_a_value_is_no_row_of_units(tmp_path):
    assert data_of(tmp_path, "no;phi [°]|P1;n/a|P2;30|P3;31|P4;35") == [30, 31, 35]


def test_a_formula_over_its_own_column_is_a_summary(tmp_path):
    rows = [["no", "phi"], [1, 30], [2, 31], [3, 35], [4, "=AVERAGE(B2:B4)"]]
    assert data_of(**workbook(tmp_path, rows)) == [30, 31, 35]


@pytest.mark.parametrize(
    "table",
    [
        "Layer;phi|Sand;40|Clay;30|;31|Clay;35|Sand;41",
        "no;phi|Sand|1;40|2;41|Clay|3;30|4;31|5;35|Mean;32",
    ],
)
def test_the_tests_of_several_layers_are_not_pooled(tmp_path, table):
    with pytest.raises(InputError, match=r'several layers: `Sand` and `Clay`.*layer = "Sand"'):
        data_of(tmp_path, table)
    assert data_of(tmp_path, table, layer="clay") == [30, 31, 35]
    assert len(data_of(tmp_path, table, layer=["Clay", "Sand"])) == 5


def test_check_shows_each_variable_as_it_was_read(write, rsfem):
    write(
        "soil.csv", "Site A\nLayer;Source;Colour;φ' [°]\nClay;lab;grey;25 ± 2\nClay;book;;22-30\n"
    )
    write("lab.csv", "no;su [kPa]\n1;40\n2;45\n3;50\n")
    study = write(
        "study.toml",
        """
        [tables]
        variables = "soil.csv"
        [variables]
        su = { distribution = "normal", data = "lab.csv" }
        q = { intervals = [[1, 2], [2, 4]], masses = [0.25, 0.75], unit = "kN" }
        [limit_states]
        g = "Clay_phi + su - q"
        """,
    )
    found = rsfem("check", study, "--json", "--set", "su=44").json
    phi, su, q = (found["variables"][name] for name in ("Clay_phi", "su", "q"))
    assert (phi["unit"], phi["read_from"]) == ("°", ["soil.csv, rows 3-4, column φ' [°]"])
    assert phi["intervals"][0] == {"source": "lab", "lower": 23, "upper": 27, "mass": 0.5}
    assert (su["unit"], su["data"], su["fixed_at"]) == ("kPa", [40, 45, 50], 44)
    assert (q["read_from"], q["intervals"][1]["mass"]) == (["study.toml"], 0.75)
    assert found["table_remarks"] == [
        "lab.csv: column no is left aside as not needed",
        "soil.csv: row 1 is left aside as a title: Site A",
        "soil.csv: column Colour is left aside as text",
    ]
    printed = " ".join(rsfem("check", study, "--set", "su=44").stdout.replace("|", " ").split())
    assert "Clay_phi ° lab [23, 27], mass 0.5 soil.csv, rows 3-4" in printed
    assert "normal, fitted to 3 values from 40 to 50" in printed
    assert "column Colour is left aside" in printed
