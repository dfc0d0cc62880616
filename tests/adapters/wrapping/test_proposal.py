import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.outputs import Output
from adapters.outputs.listing import Listing
from adapters.wrapping.proposal import propose
from rsfem.inputs import InputError

# `@` is the value of interest, and `~` stands for other results, which change from run to run.
RESULTS = [
    ("a.out", "Run of 12.03.2024\nmax ux = ~ mm\nmax uy = @ mm\n"),
    ("a.out", "node 7: ux=~, uy=~\nnode 11: ux=~, uy=@;\n"),
    ("a.out", "iteration 1 residual ~ FS ~\niteration 2 residual ~ FS @\n"),
    ("a.dat", " U at time 0.5\n\n 7 ~ ~\n\n U at time 1.0\n\n 7 ~ @\n 8 ~ ~\n\n F\n 7 ~ ~\n"),
    ("a.dat", "STRESS load factor ~\n 1 1 ~\n 1 2 ~\n\nSTRESS load factor ~\n 1 1 ~\n 1 2 @\n"),
    ("a.txt", "~ ~\n~ @\n"),
    ("a.txt", "@\n"),
    ("a.csv", "Results\nnode,stage,ux\n7,1,~\n7,2,@\n8,2,~\n"),
    ("a.csv", "time;ux\n~;~\n~;@\n"),
    ("a.json", '{"stages": [{"u x": ~}, {"fs": ~, "u x": @}]}'),
]


def fill(text, value, other):
    return text.replace("@", value).replace("~", other)


@pytest.mark.parametrize(("name", "text"), RESULTS)
def test_the_proposed_extractor_reads_the_same_place_in_another_run(write, name, text):
    proposal = propose(write(name, fill(text, "1.23456E-02", "7.5")), name, "0.01235")
    assert proposal.value == 1.23456e-2
    another_run = Listing(fill(text, "-250.5", "-1.25E+03").encode())
    assert Output.model_validate(proposal.keys).read(another_run) == -250.5


def test_touching_numbers_get_fixed_columns(write):
    path = write("a.frd", "DISP\n -1    11-5.28012E-0033.06745E-003-1.00000E-003\n")
    assert propose(path, "a.frd", "-1e-3").keys["characters"] == [35, 47]


def test_a_decimal_comma_is_declared(write):
    assert propose(write("a.lst", "Setzung 1,250 mm\n"), None, "1.25").keys["decimal"] == ","


def test_a_value_that_stands_twice_can_be_chosen_by_its_line(write):
    path = write("a.dat", "U\n 7 1.5\n 8 1.5\n")
    assert propose(path, "a.dat", "1.5").other_lines == [2]
    assert propose(path, "a.dat", "1.5", line=2).keys["row"] == 7
    with pytest.raises(InputError, match=r"-1\.5 is not there"):
        propose(path, "a.dat", "-1.5")


@settings(max_examples=200)
@given(st.sampled_from(RESULTS), st.integers(0, 90), st.integers(0, 9), st.binary(max_size=5))
def test_a_damaged_result_gives_a_proved_extractor_or_a_clear_error(
    tmp_path_factory, case, at, cut, noise
):
    data, path = fill(case[1], "0.125", "7.5").encode(), tmp_path_factory.getbasetemp() / case[0]
    at %= len(data)
    path.write_bytes(data := data[:at] + noise + data[at + cut :])
    try:
        keys = propose(path, case[0], "0.125").keys
    except InputError as error:
        assert case[0] in str(error)
    else:
        assert Output.model_validate(keys).read(Listing(data)) == pytest.approx(0.125, abs=5e-4)
