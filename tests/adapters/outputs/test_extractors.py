import math
import re

import meshio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.outputs import Output, listing
from adapters.outputs.extractors import NoMatch
from adapters.outputs.listing import Listing
from adapters.outputs.numbers import Unreadable
from adapters.outputs.patterns import Pattern
from rsfem.inputs import InputError, validate

INCREMENTS = """
 displacements (vx,vy,vz) for set TOP and time  0.5000000E+00

         7  1.000000E-03 -2.000000E-03  0.000000E+00
        11  3.000000E-03 -4.000000E-03  4.000000-120

 forces (fx,fy,fz) for set TOP and time  0.5000000E+00

        11  1.000000E+03 -2.000000E+03  0.000000E+00
        12  1.000000E+03 -2.000000E+03  0.000000E+00

 displacements (vx,vy,vz) for set TOP and time  0.1000000E+01

         7  5.000000E-03 -9.000000E-03  0.000000E+00
        11  7.000000E-03 -8.000000E-03  0.000000E+00

 displacements (vx,vy,vz) for set TOP2 and time  0.1000000E+01

        11  1.000000E+00  1.000000E+00  1.000000E+00
"""
TOP = {"after": "displacements (vx,vy,vz) for set TOP"}
CSV = "Results of pit 3\n\nnode,stage,ux [m]\n7,1,0.5\n11,1,1.5\n,,\n11,2,-2.5\n"
JSON = '{"stages": [{"ux": 1, "u.y": "1.5D+03"}, {"ux": -2.5}], "all": [1, 4], "no": NaN}'


def read(text, **keys):
    output = validate(Output, keys, "study.toml", "model.outputs.ux")
    return output.read(Listing(text if isinstance(text, bytes) else text.encode()))


def test_a_pattern_that_captures_part_of_a_number_is_an_error():
    with pytest.raises(Unreadable, match=r"`1\.5` is only a part of the number in `1\.5D\+03`"):
        read("ux = 1.5D+03", regex=r"ux = ([\d.]+)")


def test_a_block_for_every_increment_needs_pick():
    with pytest.raises(Unreadable, match=r"matches 2 times.*`pick`"):
        read(INCREMENTS, **TOP, row=11, column=3)
    with pytest.raises(Unreadable, match=r"matches 4 times.*`pick`"):
        read(INCREMENTS, regex=r"^\s+11\s+(\S+)")


@pytest.mark.parametrize(
    ("keys", "value"),
    [
        ({"row": 11, "pick": "first"}, -0.004),
        ({"row": 11, "pick": "last"}, -0.008),
        ({"row": 11, "block": "last"}, -0.008),
        ({"pick": "min"}, -0.009),
        ({"pick": "max"}, -0.002),
        ({"pick": "absmax"}, 0.009),
        ({"pick": "max", "block": "last"}, -0.008),
        ({"line": -2, "block": "first"}, -0.002),
        ({"line": 2, "pick": "last"}, -0.008),
    ],
)
def test_a_table_is_read_by_heading_row_and_column(keys, value):
    assert read(INCREMENTS, **TOP, column=3, **keys) == value


def test_a_row_is_never_taken_from_the_next_table():
    with pytest.raises(NoMatch):
        read(INCREMENTS, **TOP, row=12, column=2)


@pytest.mark.parametrize("next_table", ["FORCES at time 1.0\n", "\nFORCES\n", "\nLC 2\n"])
def test_a_table_spans_blank_lines_between_its_rows_and_ends_at_the_next_heading(next_table):
    text = f"U\n no ux\n 1 0.5\n-------\n 2 0.6\n\n 3 0.7\n{next_table} 1 200.0\n"
    assert read(text, after="U", column=2, pick="max") == 0.7


def test_a_last_table_that_is_cut_short_does_not_give_the_one_before():
    cut = INCREMENTS[: INCREMENTS.index("        11  7.0")]
    with pytest.raises(Unreadable, match="last table lacks the row"):
        read(cut, **TOP, row=11, column=2, pick="last")


def test_until_reads_a_table_across_page_headers():
    text = "FORCES\n no  M\n 1  5.0\n\n\fSeite 2  Süd  12.03.2024\n\n 2  7.0\nEND\n 3  9.0\n"
    assert read(text, after="FORCES", until="END", column=2, pick="max") == 7
    with pytest.raises(Unreadable, match="cut short"):
        read(text, after="FORCES", until="TOTAL", column=2, pick="max")


def test_framed_rows_labels_and_letter_spaced_headings_are_read():
    text = " E I G E N   O U T\n****************************************\n * max ux: | 1.5D+03 *\n"
    assert read(text, after="E I G E N O U T", row="max ux", column=-1) == 1500


@pytest.mark.parametrize(
    ("line", "first", "second", "value"),
    [
        ("-5.28012E-003-3.06745E-003", [1, 13], [14, 26], -3.06745e-3),
        ("-5.28012E-0033.06745E-003", [1, 13], [14, 25], 3.06745e-3),
    ],
)
def test_touching_numbers_are_read_through_fixed_columns(line, first, second, value):
    assert read(line, characters=first) == -5.28012e-3
    assert read(line, characters=second) == value
    with pytest.raises(Unreadable, match="only a part"):
        read(line, characters=[1, 12])


def test_touching_numbers_never_shift_the_columns():
    assert read(" -1  11-5.2E-03-3.0E-03 1.0E+00", row="-1 11", column=4) == -3e-3
    with pytest.raises(Unreadable, match="numbers touch"):
        read("11 -5.28012E-0033.06745E-003 1.0E+000", row=11, column=3)


@pytest.mark.parametrize("bad", ["********", "NaN", "Infinity"])
def test_one_bad_value_spoils_an_extreme(bad):
    for keys in ({"column": 2}, {"regex": r"^\d (\S+)"}, {"characters": [3, 12]}):
        with pytest.raises(Unreadable, match="not a finite number"):
            read(f"1 2.0\n2 {bad}\n3 1.0\n", pick="max", **keys)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\0\0\r\n\f"])
def test_encodings_nuls_and_form_feeds_give_the_same_numbers(encoding, end):
    data = end.join(["Süd", "Verschiebung ü = 1.5", "next", ""]).encode(encoding)
    assert read(data, regex=r"^Verschiebung ü = (\S+)$") == 1.5
    assert read(data, after="Süd", row="Verschiebung ü", column=4) == 1.5


@pytest.mark.parametrize(
    "text",
    [
        CSV,
        CSV.replace(",", ";").replace(".", ","),
        CSV.replace(",", "\t"),
        CSV.replace(",", " , ").upper(),
        re.sub(r"(-?\d)\.(\d)", r'"\1,\2"', CSV),
        "sep=;\n" + CSV.replace(",", ";").replace("\n", ";\r\n"),
    ],
)
def test_csv_is_read_as_spreadsheets_save_it(text):
    assert read(text, column="ux [m]", row=7) == 0.5
    assert read(text, column="ux [m]", row={"node": 11, "stage": 2}) == -2.5
    assert read(text, column="ux [m]", pick="absmax") == 2.5
    assert read(text, file="a.csv", column=3, line=2) == 1.5


def test_a_row_of_units_is_skipped_but_a_failed_row_is_not():
    assert read("stage,M\n,kNm/m\ndig,2.5\n", column="M") == 2.5
    with pytest.raises(Unreadable, match="`failed` is not a number"):
        read("stage,M\nfill,failed\ndig,2.5\n", column="M", pick="max")


def test_a_named_column_is_found_in_a_table_set_with_blanks():
    assert read("# step   ux   uy\n 1  0.5  0.7\n 2  1.5  1.7\n", column="uy", line=-1) == 1.7


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("node,ux\n7,0,5\n", "both delimiter and decimal mark"),
        ("node,u_x\n7,0.5\n", "Did you mean `u_x`"),
        ("ux,ux\n1,2\n", "2 columns are named"),
        ("node,ux\n7,\n", "empty"),
        ("ux\n1,250\n", "ambiguous"),
    ],
)
def test_doubtful_csv_is_refused(text, message):
    with pytest.raises(Unreadable, match=message):
        read(text, column="ux")


def test_json_is_read_by_path():
    assert read(JSON, json="stages[-1].ux") == -2.5
    assert read(JSON, json='stages[0]["u.y"]') == 1500
    assert read(JSON, json="stages[*].ux", pick="max") == 1
    assert read(JSON, json="all", pick="last") == 4


@pytest.mark.parametrize(
    ("text", "path", "message"),
    [
        (JSON, "no", "not a finite number"),
        (JSON, "stage", "Did you mean `stages`"),
        (JSON, "all[2]", "a list of 2 has no item"),
        (JSON, "stages[0]", "not at a number"),
        ('{"a": 1, "a": 2}', "a", "twice"),
        ('{"a": null}', "a", "not a number"),
        (JSON[:30], "stages", "not valid JSON"),
        pytest.param("[" * 100_000, "a", "as JSON .*recursion", id="deep"),
        pytest.param("9" * 5000, "a", "as JSON .*digits", id="long"),
    ],
)
def test_doubtful_json_is_refused(text, path, message):
    with pytest.raises(Unreadable, match=message):
        read(text, json=path)


@pytest.mark.parametrize("binary", [False, True])
def test_vtu_point_data_is_read_at_a_node(tmp_path, binary):
    points = np.array([[0, 0, 0], [2, 0, 0], [0, 1, 0]], dtype=float)
    mesh = meshio.Mesh(points, [("triangle", [[0, 1, 2]])], point_data={"u": -3 * points})
    meshio.vtu.write(tmp_path / "a.vtu", mesh, binary=binary)
    data = (tmp_path / "a.vtu").read_bytes()
    assert read(data, field="u", at=[2, 0], component=1) == -6
    assert read(data, field="u", component=2, pick="absmax") == 3
    with pytest.raises(Unreadable, match=r"nearest is at \[2, 0\]"):
        read(data, field="u", at=[1.9, 0], component=1)
    with pytest.raises(Unreadable, match=r"cannot be read as VTU \(\w+Error"):
        read(data[:200], field="u", component=1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "needs exactly one of"),
        ({"regex": "(a)", "column": 2}, "exactly one of `regex`, `column`"),
        ({"regex": "ux"}, "regex has 0 groups"),
        ({"regex": "*(a)"}, "not a valid regular expression"),
        ({"regex": "(a)", "row": 3}, "row does not go with `regex`"),
        ({"column": 0}, "counts from 1"),
        ({"json": "a[b"}, "is not a path"),
        ({"characters": [9, 2]}, "reversed"),
        ({"column": 1, "file": "../out.txt"}, "run's own folder"),
        ({"column": 1, "file": "C:\\out.txt"}, "run's own folder"),
    ],
)
def test_a_bad_extractor_is_refused_before_any_run(keys, message):
    with pytest.raises(InputError, match=rf"study\.toml: model\.outputs\.ux.*{message}"):
        read("", **keys)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
@pytest.mark.parametrize("piece", [37, 64, 501])
def test_a_file_read_in_pieces_gives_each_match_once(tmp_path, monkeypatch, encoding, piece):
    monkeypatch.setattr(listing, "PIECE", piece)
    monkeypatch.setattr(listing, "OVERLAP", 50)
    data = "".join(f"Süd {n}\r\n ux = {n}.5\r\n" for n in range(300)).encode(encoding)
    (tmp_path / "big").write_bytes(data)
    large = Listing(tmp_path / "big")
    found = large.matches(Pattern(r"^Süd \d+\n ux = (\S+)$"))
    assert [match[1] for match in found] == [f"{n}.5" for n in range(300)]
    assert "".join(large.passages()).splitlines() == data.decode(encoding).splitlines()


CASES = [
    (INCREMENTS, {**TOP, "row": 11, "column": 3, "pick": "last"}),
    (INCREMENTS, {**TOP, "characters": [25, 38], "line": -1, "block": "last"}),
    (INCREMENTS, {"regex": r"^ +7 +(\S+)", "pick": "max"}),
    (CSV, {"column": "ux [m]", "row": {"node": 7}}),
    (CSV, {"column": -1, "file": "a.csv", "pick": "min"}),
    (JSON, {"json": "stages[*].ux", "pick": "min"}),
]


@settings(max_examples=400)
@given(st.sampled_from(CASES), st.integers(0, 600), st.integers(0, 40), st.binary(max_size=6))
def test_a_damaged_output_gives_a_finite_number_or_a_reason(case, at, cut, noise):
    data, keys = case[0].encode(), case[1]
    at %= len(data)
    try:
        assert math.isfinite(read(data[:at] + noise + data[at + cut :], **keys))
    except Unreadable as error:
        assert isinstance(error, NoMatch) or str(error)
