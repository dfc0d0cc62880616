import json
import os
import sys
import tomllib
from functools import partial

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orchestrator import Study
from orchestrator.study.importers.rely import conversion
from orchestrator.study.importers.rely.drafts import study_text
from orchestrator.study.importers.rely.expressions import evaluate
from orchestrator.study.loading import check_tables
from rsfem.inputs import InputError

convert = partial(conversion.convert, codes={}, check=check_tables)
FOOTING = """\
+PROG TEMPLATE
STO#width 2.5 $ m
END
-PROG RELY
VAR 'old' TYPE NORM P1 1 P2 1
END
+PROG RELY urs:2
HEAD Strip footing, "Süd"
let#scatter 0.2 ; LET#rho -0.3
VAR 'Cu'    TYPE LOGN PTYP MOME P1 60 P2 60*#SCATTER TXT 'undrained strength; in kPa' ! lab
var name load type norm p1 300 $$ the rest follows
    p2 45
VAR 'share' BETA MOME P1 0.5 - 0.1 P3 0 P4 1
CORR 'cu' 'Share' #rho
FUNC bearing EXPR '(2+#PI)*#Cu*#width-#load*(0.5+#share)'
CTRL SEED 7
ECHO FULL
MC NSPL 5000 SPLS LHS SENS YES
END
+PROG ASE
LC 1
END
"""
X = "VAR 'x' TYPE NORM P1 1 P2 0.1\n"


def test_every_kind_of_record_becomes_its_table():
    found = convert(FOOTING, "footing.dat")
    strength = {"distribution": "lognormal", "mean": 60, "std": 12}
    assert tomllib.loads(study_text(found, "", "")) == {
        "title": 'Strip footing, "Süd"',
        "variables": {
            "Cu": strength | {"description": "undrained strength; in kPa"},
            "load": {"distribution": "normal", "mean": 300, "std": 45},
            "share": {"distribution": "beta", "mean": 0.5, "std": 0.1, "lower": 0, "upper": 1},
        },
        "correlations": [{"between": ["Cu", "share"], "rho": -0.3}],
        "limit_states": {"bearing": "(2.0 + 3.141592653589793) * Cu * 2.5 - load * (0.5 + share)"},
        "analysis": {"seed": 7, "method": "monte-carlo", "samples": 5000}
        | {"sampling": "latin-hypercube"},
    }
    assert [note.split(": ")[0] for note in found.notes] == [
        "footing.dat, line 17",
        "footing.dat, line 18",
    ]
    assert "SENS" in found.notes[1]


def test_a_table_under_a_header_and_repeated_records_are_read():
    text = "VAR NAME TYPE P1 P2\n a NORM 1 0.1\n 'b' NORM 2 0.2\nCORR a b 0.1\n'b' 'c' 0.2\n"
    found = convert(text + "VAR c NORM P1 3 P2 0.3", "t.dat")
    assert [(x["mean"], x["std"]) for x in found.variables.values()] == [
        (1, 0.1),
        (2, 0.2),
        (3, 0.3),
    ]
    assert found.correlations[1] == {"between": ["b", "c"], "rho": 0.2}


def test_a_record_takes_the_value_that_a_name_has_at_its_line():
    text = "LET#r 0.1\nCORR 'x' 'y' #r\nLET#r #r*5\nVAR 'y' TYPE NORM P1 #r P2 1\n" + X
    found = convert(text, "t.dat")
    assert (found.correlations[0]["rho"], found.variables["y"]["mean"]) == (0.1, 0.5)


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("SIN(30.)+3*cos(60)", 2),
        ("SQR(16)^3", 64),
        ("ATN(1)", 45),
        ("2-#a**2", -7),
        ("LGT(1E3)", 3),
    ],
)
def test_expressions_follow_sofistiks_rules(expression, value):
    assert evaluate(expression, {"A": -3.0}) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "VAR 'y' TYPE GUMB PTYP MOME P1 1 P2 1",
            "line 2: the distribution code `GUMB` is not known",
        ),
        ("VAR 'y' TYPE LOGN PTYP PARA P1 1 P2 1", "line 2: only PTYP MOME"),
        ("VAR 'y' TYPE LOGN P1 1 P2 1", "line 2: only PTYP MOME"),
        ("VAR 'y' TYPE LOGN PTYP MOME P1 1 P2 1 P3 0.5", "line 2: what P3 means"),
        ("VAR 'y' TYPE BETA PTYP MOME P1 0.5 P2 0.1", "line 2: VAR has no P3"),
        ("VAR 'y' TID 3 P1 1 P2 1", "line 2: what TID does"),
        ("VAR 'y' TYPE NORM P1 1 P2 -1", "line 2: y: its std"),
        ("VAR 'y' TYPE NORM P1 1,5 P2 1", "line 2: `1,5` is a list"),
        ("VAR 'y' TYPE NORM P1 1[mm] P2 1", "line 2: `1.mm.` has a unit"),
        ("VAR 'y' TYPE NORM P1 2(3) P2 1", "line 2: `2.3.` is not"),
        ("VAR 'y' TYPE NORM P1 1/0 P2 1", "line 2: `1/0` is not a finite"),
        ("VAR 'y' TYPE NORM P1 #mu P2 1", "line 2: `#mu` uses `MU`, which has no value"),
        ("VAR 'y' TYPE NORM P1 $(mu) P2 1", "line 2: .* cannot be converted"),
        ("VAR 'X' TYPE NORM P1 1 P2 1", "line 2: the variable `X` is defined twice"),
        ("CORR 'x' 'z' 0.5", "line 2: CORR names `z`"),
        ("CORS 'x' 'z' 0.5", "line 2: `CORS` is not a known record. Did you mean `CORR`"),
        ("LOOP#i 3", "line 2: `LOOP` cannot be converted"),
        ("RSF NAME r", "line 2: `RSF` cannot be converted"),
        ("FUNC g", "line 2: nothing computes `g`"),
        ("FUNC 'g", "line 2: a quote is not closed"),
        ("+PROG ASE", "0 active RELY blocks"),
    ],
)
def test_what_is_unknown_or_wrong_is_named(text, message):
    with pytest.raises(InputError, match=message):
        convert(X + text, "t.dat")


def test_a_stored_value_that_depends_on_a_branch_is_not_guessed():
    text = "+PROG TEMPLATE\nSTO#a 1\nIF #b\nSTO#a 2\nENDIF\nEND\n+PROG RELY\n"
    with pytest.raises(InputError, match="uses `A`, which has no value"):
        convert(text + "VAR 'y' TYPE NORM P1 #a P2 1", "t.dat")


@settings(max_examples=150)
@given(
    st.integers(0, len(FOOTING)),
    st.integers(0, 12),
    st.text("'\"#$;()-,.^ \n\\\x00é1eVAR", max_size=4),
)
def test_damaged_input_gives_a_valid_study_or_a_clear_error(start, length, insert):
    try:
        found = convert(FOOTING[:start] + insert + FOOTING[start + length :], "t.dat")
    except InputError as error:
        assert str(error).startswith("t.dat")
    else:
        tables = tomllib.loads(study_text(found, "deck", "model.dat"))
        Study.from_dict(tables | {"limit_states": tables["limit_states"] or {"g": "1"}})


def test_the_command_takes_further_codes_and_never_overwrites(rsfem, write):
    file = write("wind.dat", "VAR 'w' TYPE GUMB PTYP MOME P1 1 P2 0.2\nFUNC g EXPR 2-#w\nSORM\n")
    assert rsfem("rely", file, "--distribution", "gumb=Gumbel").returncode == 0
    study = file.with_suffix(".toml")
    assert tomllib.loads(study.read_text("utf-8"))["variables"]["w"]["distribution"] == "gumbel"
    study.write_text("mine", encoding="utf-8")
    again = rsfem("rely", file, "--distribution", "GUMB=gumbel")
    assert (again.returncode, study.read_text("utf-8")) == (2, "mine")
    assert "exists" in again.stderr


STAND_IN = r"""
import pathlib, re
deck = pathlib.Path("rsfem_run.dat").read_text()
values = {name: float(x) for name, x in re.findall(r"STO#(\w+) (\S+)", deck)}
values["gap"] = eval(pathlib.Path(re.search('#INCLUDE "(.*)"', deck)[1]).read_text(), {}, values)
text = re.sub(r"#\(#(\w+),24.9\)", lambda x: f"{values[x[1]]:24.9f}", deck.split("TXB")[1])
pathlib.Path("rsfem_run.lst").write_text(text)
pathlib.Path("rsfem_run.prt").write_text("End of Calculation!")
"""


@pytest.mark.parametrize("folder", [".", "elsewhere"])
def test_a_converted_project_runs_with_a_stand_in_for_sofistik(rsfem, write, tmp_path, folder):
    write("model/beam.dat", "r - 1")
    file = write("beam_rely.dat", "PROJ dat 'model\\beam'\nFUNC gap\nVAR 'r' TYPE NORM P1 4 P2 1\n")
    assert rsfem("rely", file, tmp_path / folder).returncode == 0
    study = tmp_path / folder / "study.toml"
    command = json.dumps([sys.executable, os.fspath(write("sps.py", STAND_IN))])
    text = study.read_text("utf-8").replace("[model]", f"[model]\ncommand = {command}")
    study.write_text(text, encoding="utf-8")
    assert Study.load(study).run().limit_states["gap"].beta == pytest.approx(3, abs=1e-3)
