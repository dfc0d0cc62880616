"""Listings that once gave another number than the one meant. Each value is in its text."""

import pytest

from adapters.outputs import Output, listing, rows
from adapters.outputs.listing import Listing
from adapters.outputs.numbers import Unreadable

MAX = {"after": "U", "column": 2, "pick": "max"}
LAST = {"after": "U", "column": 2, "line": -1}
CSV_MAX = {"column": "u", "pick": "max"}
BLANK = "   n     ux     uy     uz\n   1    0.1    0.2    0.3\n   2    0.4           0.6\n"
ONLY_BLANK = "   n     ux     uy     uz\n   2    0.4           0.6\n"
FIBRES = (
    "   ID   FIBRE      SX\n0   1   -0.05    10.5\n         0.05    20.5\n"
    "0   2   -0.05    30.5\n         0.05    40.5\n"
)
WALL = "U\n   z      M\n 1.0    0.5\n 2.0    0.6\n   Anchor level\n 2.0    0.7\n 3.0    0.9\nEND\n"
STAGES = "U\nStage              FoS\nInitial            2.5\nDig                1.5\n"
FOS = {"after": "U", "column": "FoS", "pick": "min"}
PAGED = "U\n1 0.5\n2 0.9\n\nPage 2\n\nU\n"


def read(text, **keys):
    return Output.model_validate(keys).read(Listing(text.encode()))


def test_a_heading_of_two_words_does_not_shift_the_columns():
    text = f"{'Node Label':>16}{'U.U1':>16}{'U.U2':>16}{'U.U3':>16}\n"
    text += "".join(f"{n:16}{n / 1000:16.5E}{-n / 20:16.5E}{0:16.5E}\n" for n in (1, 2, 3))
    assert read(text, row=3, column="U.U2") == -0.15
    assert read(text, row={"Node Label": 2}, column="U.U1") == 0.002


def test_the_year_in_a_page_header_is_no_displacement():
    text = "          DISPLACEMENTS\n\n      POINT   TYPE      T1             T2\n"
    text += "".join(f"{n:10}      G {n / 1000:15.6E}{-n / 20:15.6E}\n" for n in (1, 2, 3))
    text += "1" + " " * 40 + "MARCH  3, 2021  SOLVER  1/02/20   PAGE     8\n\n          FORCES\n"
    assert read(text, after="DISPLACEMENTS", column=4, pick="absmax") == 0.15


@pytest.mark.parametrize("keys", [{"line": -1, "column": 2}, {"regex": r"^1\.0 (\S+)"}])
def test_a_number_that_the_files_end_cuts_off_is_refused(keys):
    text = "".join(f"{n / 10} {1.2345e-3 * n / 20:.5e}\n" for n in range(1, 11))
    assert read(text[:-1], **keys) == 6.1725e-4
    for lost in range(2, 12):
        with pytest.raises(Unreadable):
            read(text[:-lost], **keys)


@pytest.mark.parametrize("space", " \u00a0\u2009\u202f'")
def test_a_space_in_a_number_gives_all_of_it_or_an_error(space):
    text = f"M max = 1{space}350,0 kNm\n"
    for regex in (r"M max = ([\d,]+)", r"([\d,]+) kNm"):
        with pytest.raises(Unreadable, match="only a part of the number"):
            read(text, regex=regex, decimal=",")
    assert read(text, regex=r"M max = (\S+(?:\s\d{3}\S*)*)", decimal=",") == 1350
    assert read(f"  1   1{space}350.0\n  2     700.0\n", row=1, column=2) == 1350


@pytest.mark.parametrize("large", [False, True])
def test_a_long_table_is_split_once_for_all_outputs(tmp_path, monkeypatch, large):
    lines = "".join(f"{n:10}{n / 8:14.5E}{-n / 4:12.5E}\n" for n in range(1, 5001))
    (path := tmp_path / "out").write_text("displacements\n" + lines, encoding="utf-8")
    monkeypatch.setattr(listing, "PIECE", 50_000)
    parsed, parse = [], rows._parse
    monkeypatch.setattr(rows, "_parse", lambda *line: parsed.append(line) or parse(*line))
    source = Listing(path if large else path.read_bytes())
    for n in range(100, 5001, 490):
        assert Output(after="displacements", row=n, column=3).read(source) == -n / 4
    assert Output(after="displacements", column=2, pick="max").read(source) == 625
    assert len(parsed) < 50


@pytest.mark.parametrize(
    ("text", "keys", "value"),
    [
        ("U\n 1 0.5\n 2 0.6\n WARNING: x\n 3 0.9\n", MAX, 0.9),
        ("U\n 1 0.5 0.1\n *** 0.9 0.1\n 3 0.6 0.1\n", MAX, 0.9),
        ("U\n 1 0.5\n 2 0.6 warning: slow step\n", MAX, 0.6),
        ("U\n 1 0.5\n 2 0.6\n\n 1) footnote on 2 values\n", LAST, 0.6),
        ("U\n 1 0.5\n 2 0.6\nTOTAL 1.1\n", MAX, 0.6),
        ("U\n 1 0.5\n 2 0.6\n\n Total 1.1\n", {"after": "U", "column": 2, "row": "Total"}, 1.1),
        ("U\n 1 0.5 0.1\n12.03.2024 10:15 3\n", MAX | {"column": 3}, 0.1),
        ("U\n\n 1.5\n\n total volume at time 0.1\n\n 12.5\n", MAX | {"column": 1}, 1.5),
        ("U\nsteps 12\n\nOTHER\n1 2.5\n", {"after": "U", "row": "steps", "column": 2}, 12),
        ("U\nmax 0.5\n\nOTHER\n1 2.5\n", MAX, 0.5),
        ("Time 0.5\n1 0.1\n2 0.2\nTime 1.0\n1 0.3\n2 0.4\n", {"column": 2, "pick": "max"}, 0.4),
        ("n u\nStep 1\n1 0.1\n2 0.2\n\nStep 2\n1 0.3\n2 0.4\n", CSV_MAX, 0.4),
        ("# t u\n0 0\n# 5 9.5\n1 0.5\n", CSV_MAX, 0.5),
        ("depth 0.5 1.0\n1 2.5 3.5\n2 4.5 5.5\n", {"column": "1.0", "row": 2}, 5.5),
        ("soil state u\nclay soft 5\nsand loose 9\n", {"column": "u", "row": "clay"}, 5),
        (PAGED + "3 0.6\n4 0.1\n", MAX | {"block": "last"}, 0.9),
        (PAGED + "1 0.6\n2 0.1\n", MAX | {"block": "last"}, 0.6),
        (PAGED + "3 0.6\nEND\n", LAST | {"until": "END"}, 0.6),
        ("U\n1 0.5\nU\n2 0.6\n", {"after": "U", "column": 2, "block": "last"}, 0.6),
        (BLANK, {"row": 2, "column": 4}, 0.6),
        (ONLY_BLANK, {"column": "uz"}, 0.6),
        (FIBRES, {"column": "SX", "pick": "max"}, 40.5),
        (FIBRES, {"column": "SX", "row": 2}, 30.5),
        (FIBRES, {"column": 4, "row": "0 2"}, 30.5),
        ("n;u\n1;0.5\n####;0.9\n", CSV_MAX, 0.9),
        ("n,u,remark\n1,0.5,ok\n2,0.9\n", CSV_MAX, 0.9),
        ("n,u\n1,0.5\nWARNING: step 2, retry\n2,0.9\n", CSV_MAX, 0.9),
        ("n,u\n1,0.5\n2,0.9\n\nn,f\n1,70\n2,190\n", CSV_MAX, 0.9),
        ("0.1234", {"regex": r"(\S+)"}, 0.1234),
        ("1", {"column": 1}, 1),
        ("ux = 1.234E-03\nFS = 1.5", {"regex": r"FS = (\S+)"}, 1.5),
        ("1 0.25\n2 0.75\n3 1.0", {"column": 2, "line": -1}, 1),
        ("1 1e-05\n2 5e-05\n3 0.0001", {"column": 2, "line": -1}, 1e-4),
        (WALL, MAX | {"column": "M", "until": "END"}, 0.9),
        (WALL, {"column": "M", "pick": "max"}, 0.9),
        (STAGES + "Max water level    0.9\nEND\n", FOS | {"until": "END"}, 0.9),
        (STAGES + "No stage failed\n", FOS, 1.5),
        (STAGES + "Final           failed\n", {"after": "U", "column": "FoS", "row": "Dig"}, 1.5),
        ("U\n n  F\n 1  1.1\n 2  1.2\nSolution did not converge\n", LAST, 1.2),
        ("1 0.0123457\n2 0.0246914\n3 0.0370371\n4 0.05", {"column": 2, "line": -1}, 0.05),
        ("M = - 350.0\n", {"regex": r"M = (-?\s*[\d.]+)"}, -350),
        ("M = - 350.0\n", {"regex": r"M = - (\S+)"}, 350),
        ("FoS - 1.35\n", {"regex": r"FoS\D*(\S+)"}, 1.35),
        ("node 7 125.5\n", {"regex": r"node \d+ (\S+)"}, 125.5),
    ],
)
def test_what_can_be_read_in_one_way_is_read(text, keys, value):
    assert read(text, **keys) == value


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("U\n 1 0.5\n 2 0.6\n Reducing the step size\n 3 0.9\n", MAX, "goes on after `Reducing"),
        ("U\n 1 0.5\n 2 0.6\n\n step 3 dt 0.5\n\n 3 0.9\n", MAX, "`until`"),
        ("U\n1 0.5\n2 0.9\nU\n3 0.6\n", MAX | {"block": "last"}, "next page or for another"),
        ("U\n 1 0.5\n 2 0.6\n\n 3 did not converge\n", LAST, "`did` is not a number"),
        ("U\n 1 failed failed\n 2 0.6 0.1\n", MAX, "`failed` is not a number"),
        ("U\n 1 0.5 0.1\n ************\n 3 0.6 0.1\n", MAX, "does not fit"),
        ("U\n 1 0.5 0.1\n 2****************\n", MAX, "numbers touch"),
        ("U\n 1 0.5 0.1\n 2 0.6\n", MAX, "does not fit"),
        ("U\n 1 0.5\n 2 0.6\n Elapsed 12.5\n", MAX, "whether `Elapsed 12.5` is a row"),
        ("1 0.1\n2 0.2\n\nFS 1.35\n", {"column": 2, "line": -1}, "whether `FS 1.35` is a row"),
        ("1 0.1\n2 0.2\n\nF\n1 3.5 4.5\n", {"column": 2, "pick": "max"}, "different tables"),
        ("ux  uy\n1  0.5  0.7\n", {"column": "ux"}, "does not line up"),
        (BLANK, {"row": 2, "column": 3}, "empty"),
        (ONLY_BLANK, {"column": 3}, "all cells under `uy` are blank"),
        ("u;n\n0.5;1\n####;2\n", CSV_MAX, "did not fit its field"),
        ("n,u,v\n1,0.5,2\n2,0.9\n", CSV_MAX, "has 2 cells"),
        ("n,u\n1,0.5\n\nForces\n1,70\n", CSV_MAX, "whether `1,70` is a row"),
        ("u = 1.234E-03\nu = 2.34", {"regex": r"u = (\S+)", "pick": "last"}, "cut short"),
        (WALL, MAX, "goes on after `Anchor level`"),
        (WALL, {"after": "U", "column": "M", "row": 2}, "goes on after `Anchor level`"),
        ("n,u\nU\nn,u\n1,0.5\n2,0.6\nPile 2\n1,0.9\n", CSV_MAX | {"after": "U"}, "goes on after"),
        (STAGES + "  (pumps off)\nFinal dig          0.9\n", FOS, "`until`"),
        (
            WALL.replace("Anchor level", "Sand  (dense)").replace("2.0    0.7", "1.5    0.7"),
            MAX,
            "`until`",
        ),
        (STAGES + "Max water level    0.9\n", FOS, "put `until` below it"),
        (STAGES + "Sum of all         4.0\nEND\n", MAX | {"column": -1, "until": "END"}, "a row"),
        (STAGES + "\nFinal           failed\n", FOS, "words in place of its numbers"),
        ("U\nstage FoS\nInitial 2.5\nDig 1.5\nFinal unstable\n", FOS, "words in place"),
        ("1 0.123457\n2 0.246914\n3 0.4", {"column": 2, "line": -1}, "write a line end"),
        ("1 0.0123457\n2 0.0246914\n3 0.0", {"column": 2, "line": -1}, "cut short"),
        ("M = - 350.0 kNm\n", {"regex": r"([\d.]+) kNm"}, "lost its sign"),
        ("u = 1.234E-0", {"regex": r"u = (\S+)"}, "cut short"),
        ("u = 1.234E", {"regex": r"u = ([\d.]+)"}, "cut short"),
        ("M max = 1 350,0 kNm\n", {"row": "M max", "column": 4}, "thousands"),
        ("  1   1 350.0\n  2   2 700.0\n", {"row": 2, "column": 2}, "thousands"),
    ],
)
def test_what_could_be_read_in_two_ways_is_refused(text, keys, message):
    with pytest.raises(Unreadable, match=message):
        read(text, **keys)
