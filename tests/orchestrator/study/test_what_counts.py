"""Which rows of a table count, and as what. The expected values are those typed into each."""
# ruff: noqa: RUF001 - the tables hold dashes on purpose

import itertools
import json

import pytest

from orchestrator import InputError, Study
from tests.orchestrator.study.test_soil_tables import POOLED, data_of, ranges, study_of, workbook


def fitted(folder, table, **keys):
    (folder / "t.csv").write_text(table.replace("|", "\n"), encoding="utf-8")
    variable = {"distribution": "normal", "data": {"file": "t.csv", **keys}}
    return Study.from_dict({"variables": {"phi": variable}, "limit_states": {"g": "phi"}}, folder)


@pytest.mark.parametrize("minus", "-−–")
def test_a_range_keeps_its_signs_whatever_the_dash_and_spacing(tmp_path, minus):
    ends = [(-12, -10), (-3.5, -2.5), (-12, 10), (-10, 12), (-4, 0), (0, 4), (2.5, 30)]
    dashes = ["-", "–", "—", "−", "...", "to", "~"]
    cells = [
        (
            f"{low}".replace("-", minus) + left + dash + right + f"{high}".replace("-", minus),
            low,
            high,
        )
        for (low, high), dash, left, right in itertools.product(ends, dashes, ["", " "], ["", " "])
    ]
    cells += [("-12 -- -10", -12, -10), ("-12---10", -12, -10), ("20 -- 35", 20, 35)]
    table = "variable;range|" + "|".join(f"x;{cell}" for cell, *_ in cells)
    read = study_of(tmp_path, table).table.variables["x"]["intervals"]
    assert [(cell, *found) for (cell, *_), found in zip(cells, read, strict=True)] == cells


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("0--5", "reversed"),
        ("20--35", "one dash only"),
        ("-10--12", "reversed"),
        ("1-5e-9", "`1e-9 - 5e-9`"),
        ("2 - 5 x 10^-4", "`2e-4 - 5e-4`"),
        ("1-5E4", "`1e4 - 5e4`"),
        ("5 ± 1e-9", "`5e-9 ± 1e-9`"),
    ],
)
def test_a_range_with_two_readings_is_refused_with_the_right_advice(tmp_path, cell, message):
    with pytest.raises(InputError, match=f"row 2, column k: .*{message}"):
        study_of(tmp_path, f"Layer;k|A;{cell}")


def test_a_power_of_ten_on_one_end_is_read_where_it_is_clear(tmp_path):
    found = ranges(study_of(tmp_path, "Source;k|a;0-5e4|b;500-1e4|c;0.001-5e-2|d;-500-1e4"))
    assert found == {"k": [0, 5e4, 500, 1e4, 0.001, 0.05, -500, 1e4]}


@pytest.mark.parametrize(
    "table",
    [
        "Layer;Description;Depth [m];source;cu|Clay;soft;0-4;vane;20-40|Clay;stiff;4-12;UU;30-50",
        "Layer;Konsistenz;source;cu|Clay;weich;vane;20-40|Clay;steif;UU;75-150",
        "Layer;from;to;source;cu|Clay;0;4;vane;20-40|Clay;4;12;UU;75-150",
        "Layer;Depth;variable;range|Clay;0-4;cu;20-40|Clay;4-12;cu;75-150",
    ],
)
def test_two_soils_under_one_name_are_refused(tmp_path, table):
    with pytest.raises(InputError, match=r"row 3, column .*another layer.*name of its own"):
        study_of(tmp_path, table)


@pytest.mark.parametrize(
    ("heading", "first", "second", "warned"),
    [
        ("Description", "grey clay", "clay, silty", True),
        ("Depth", "0-4", "4-8", True),
        ("Depth", "2-2.5", "4-4.5", False),
        ("Colour", "grey", "brown", False),
    ],
)
def test_one_sign_of_two_soils_refuses_nothing(tmp_path, heading, first, second, warned):
    study = study_of(
        tmp_path, f"Layer;{heading};Source;phi|Clay;{first};a;20-25|Clay;{second};b;22-26"
    )
    assert (ranges(study), bool(study.origin.warnings)) == (POOLED, warned)


@pytest.mark.parametrize("heading", ["Soil description", "Description", "USCS", "Unit", "Facies"])
def test_a_column_that_sorts_tests_into_soils_must_be_settled(tmp_path, heading):
    table = f"Sample;{heading};phi|1;Firm clay;31|2;Firm clay;35|3;Peat;8|4;Peat;9|5;firm clay;33"
    with pytest.raises(InputError, match=f"row 4, column {heading}: .*`Firm clay` and `Peat`"):
        data_of(tmp_path, table)
    assert data_of(tmp_path, table, layer="Firm clay") == [31, 35, 33]
    assert data_of(tmp_path, table, layer=["Peat", "Firm clay"]) == [31, 35, 8, 9, 33]
    assert data_of(tmp_path, table, ignore=heading) == [31, 35, 8, 9, 33]
    with pytest.raises(InputError, match=r"no tests of `Peet`.*`Peat`"):
        data_of(tmp_path, table, layer="Peet")


@pytest.mark.parametrize("heading", ["Borehole", "Operator", "Colour", "Test type"])
def test_groups_that_are_no_soils_are_read_and_their_column_is_named(tmp_path, heading):
    origin = fitted(tmp_path, f"{heading};phi|A;31|A;35|B;30|B;34|A;33")._definition.origin
    assert f"t.csv: column {heading} is left aside as not needed" in origin.remarks
    assert not origin.warnings


def test_a_test_that_narrowly_misses_the_chosen_name_is_shown(tmp_path):
    table = "Description;phi|Clay;31|Clay;35|Clay, grey;30|Peat;8|Clay;33"
    warnings = fitted(tmp_path, table, layer="Clay")._definition.origin.warnings
    assert warnings == ("t.csv: tests of `Clay, grey` do not count as `Clay`: row 4",)


def test_a_column_that_another_variable_reads_is_not_said_to_be_left_aside(write):
    folder = write("t.csv", "c;phi;w\n1;30;20\n2;31;21\n4;35;25").parent
    variables = {x: {"distribution": "normal", "data": "t.csv"} for x in ("c", "phi")}
    study = Study.from_dict({"variables": variables, "limit_states": {"g": "c"}}, folder)
    assert study._definition.origin.remarks == ("t.csv: column w is left aside as not needed",)


@pytest.mark.parametrize(
    ("heading", "others", "cell"),
    [
        *(("Remarks", "", x) for x in ("not used", "Do not use!", "ignore", "omitted", "void")),
        *(("Info", "", x) for x in ("nicht verwendet", "disturbed - not to be used", "Ausreißer")),
        ("Status", "ok", "test excluded from the mean"),
        ("Valid", "yes", "no"),
        ("Use?", "TRUE", "FALSE"),
        ("Include", "x", ""),
        ("Outlier", "", "x"),
    ],
)
def test_a_row_that_says_it_does_not_count_is_refused(tmp_path, heading, others, cell):
    tests = f"Sample;phi;{heading}|1;31;{others}|2;35;{others}|3;30;{cell}|4;33;{others}"
    with pytest.raises(InputError, match=r"row 4, column .*does not count"):
        data_of(tmp_path, tests)
    assert data_of(tmp_path, tests, ignore=heading) == [31, 35, 30, 33]
    with pytest.raises(InputError, match=r"row 4, column .*does not count"):
        study_of(tmp_path, tests.replace("Sample", "Source"))


@pytest.mark.parametrize("remark", ["void ratio 0.8", "no outlier", "filter not used", "hylätty"])
def test_any_other_remark_on_a_test_is_shown(tmp_path, remark):
    study = fitted(tmp_path, f"Sample;phi;Info|1;31|2;35|3;30;{remark}|4;33")._definition
    assert study.table.variables["phi"]["data"] == [31, 35, 30, 33]
    assert [f"`{remark}` (row 4)" in text for text in study.origin.warnings] == [True]


def test_a_word_in_the_column_of_another_quantity_excludes_no_test(tmp_path):
    assert data_of(tmp_path, "no;phi;c;Void|1;31;5;0.8|2;35;invalid;1|3;30;7;0.9") == [31, 35, 30]


@pytest.mark.parametrize("name", ["Design value", "Recommended", "Bemessungswert", "Adopted"])
@pytest.mark.parametrize(
    "table",
    [
        "Layer;Source;phi|Clay;BH1;20-25|Clay;BH2;22-26|Clay;{};22",
        "Layer;variable;source;range|Clay;phi;BH1;20-25|Clay;phi;BH2;22-26|Clay;phi;{};22",
        "Layer;Parameter;BH1;BH2;{}|Clay;phi;20-25;22-26;22",
    ],
)
def test_a_chosen_value_is_no_source_beside_others(tmp_path, table, name):
    study = study_of(tmp_path, table.format(name))
    assert ranges(study) == POOLED
    assert f"`{name}` is left aside" in study.origin.warnings[0]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("BH1;20-25|Recommended;22-26", [20, 25, 22, 26]),
        ("BH1;20-25|Recommended by Dr Lee;22", [20, 25, 22, 22]),
        ("BH1;20-25|Design report;22", [20, 25, 22, 22]),
        ("Design value;22", [22, 22]),
    ],
)
def test_a_recommendation_may_be_a_source(tmp_path, rows, expected):
    assert ranges(study_of(tmp_path, f"Source;phi|{rows}")) == {"phi": expected}


@pytest.mark.parametrize(
    ("name", "value"), [("Trial pit", 31), ("Block sample", 32), ("Retest", 32), ("Shaft", 35)]
)
def test_a_last_test_may_be_named_by_a_word(tmp_path, name, value):
    table = f"Sample;phi|BH1-1;30|BH1-2;34|BH2-1;28|BH2-2;36|{name};{value}"
    assert data_of(tmp_path, table) == data_of(tmp_path, f"{table}|n;5") == [30, 34, 28, 36, value]


def with_formats(folder, heading, *cells):
    def change(sheet):
        for row, (_, shown) in enumerate(cells, 2):
            sheet.cell(row, 2).number_format = shown

    rows = [["Source", heading], *([f"lab {i}", x] for i, (x, _) in enumerate(cells))]
    return study_of(**workbook(folder, rows, change=change))


@pytest.mark.parametrize("shown", ['0 "MPa"', '#,##0.0" MPa";-0.0', r"0\ \M\P\a", 'General" MPa"'])
def test_a_number_format_gives_a_unit(tmp_path, shown):
    study = with_formats(tmp_path, "E", (20, shown), (30, "General"))
    assert study.table.variables["E"]["unit"] == "MPa"
    for heading, other in [("E", '0 "kPa"'), ("E", "General"), ("E [kPa]", "General")]:
        with pytest.raises(InputError, match=r"row [23], column E.*(is in|has no unit)"):
            with_formats(tmp_path, heading, (20, shown), (30_000, other))


@pytest.mark.parametrize(
    ("heading", "weights", "first"),
    [("Weight", (3, 1), 0.75), ("Weight", (60, 40), 0.6), ("Source weight", (12, 20), 0.375)],
)
def test_weights_are_told_from_unit_weights(tmp_path, heading, weights, first):
    table = "Layer;Source;{};phi|Clay;a;{};22|Clay;b;{};25"
    study = study_of(tmp_path, table.format(heading, *weights))
    assert study.problem.variables["Clay_phi"].masses[0] == pytest.approx(first)
    assert not study.origin.warnings
    with pytest.raises(InputError, match=r"row 1, column Weight: .*unit weight.*`Source weight`"):
        study_of(tmp_path, table.format("Weight", 18, 20))


def test_what_bears_on_the_numbers_reaches_the_result_and_the_report(write, rsfem):
    write("t.csv", "Site A\nno;phi;Lab;Note\n1;30;X\n2;31;X;wet\n3;35;X\nMean;32")
    study = write(
        "study.toml",
        """
        variables.phi = { distribution = "normal", data = "t.csv" }
        limit_states.g = "phi - 25"
        analysis.method = "fosm"
        """,
    )
    said = [x for x in json.loads(rsfem("run", study, "--json").stdout)["warnings"] if "t.csv" in x]
    assert said == [
        "t.csv: row 6 is left aside as a summary: Mean | 32",
        "t.csv: rows that count have a remark in column Note: `wet` (row 4)",
    ]
    (report,) = (study.parent / "results").glob("*.html")
    assert "row 6 is left aside as a summary" in report.read_text(encoding="utf-8")
