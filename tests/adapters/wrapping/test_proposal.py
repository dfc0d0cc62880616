import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.outputs import Output
from adapters.outputs.listing import Listing
from adapters.outputs.numbers import Unreadable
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


def read(proposal, text):
    return Output.model_validate(proposal.keys).read(Listing(text.encode()))


def test_a_last_row_that_is_also_the_peak_is_read_as_the_peak_and_asked_about(write):
    proposal = propose(write("a.out", "0.1 1.0\n0.2 2.0\n0.3 3.0\n"), "a.out", "3.0")
    assert read(proposal, "0.1 1.0\n0.2 5.0\n0.3 4.0\n") == 5
    assert 'pick = "last"' in proposal.to_do[0]


def test_a_rounded_peak_is_not_taken_for_its_neighbour(write):
    path = write("a.out", "0.1 1.0\n0.2 4.98\n0.3 5.01\n0.4 4.97\n0.5 2.0\n")
    assert propose(path, "a.out", "5.0").keys["pick"] == "max"


def test_the_peak_of_a_swing_counts_in_both_directions(write):
    proposal = propose(write("a.out", "1.0\n3.0\n-2.0\n1.5\n"), "a.out", "3.0")
    assert read(proposal, "1.0\n3.0\n-4.0\n1.5\n") == 4


@pytest.mark.parametrize("heading", ["U", "U at time 1.0", "INCREMENT 1\nU"])
def test_a_single_block_is_never_taken_for_the_first_of_several(write, heading):
    proposal = propose(write("a.dat", f"{heading}\n 7 1.5\n 9 2.5\n"), "a.dat", "1.5")
    longer = f"{heading}\n 7 0.5\n 9 0.6\n\n{heading}\n 7 3.5\n 9 4.5\n"
    if heading == "U":  # nothing says that the tables are steps
        with pytest.raises(Unreadable):
            read(proposal, longer)
    else:
        assert read(proposal, longer) == 3.5


def test_the_end_of_an_earlier_step_is_found_by_the_step_and_not_by_the_increment(write):
    def listing(*steps):
        blocks = ((n, i, x) for n, step in enumerate(steps, 1) for i, x in enumerate(step, 1))
        return "".join(f"STEP {n} INCREMENT {i}\n 7 {x}\n 9 0.1\n" for n, i, x in blocks)

    proposal = propose(write("a.dat", listing([1.5, 2.5], [3.5, 4.5])), "a.dat", "2.5")
    assert read(proposal, listing([1.1, 1.2, 1.3], [9.5])) == 1.3
    assert "fixed place" in proposal.to_do[0]


@pytest.mark.parametrize(
    "text",
    [
        "".join(f"INCREMENT {n}\n 7 {x}\n" for n, x in enumerate([1.0, 2.5, 3.0, 4.0], 1)),
        "".join(f"{n / 2}\n" for n in range(30)),
        "u = [0.1, 0.5, 1.1, 1.9, 2.5, 2.2, 1.4, 0.7, 0.3]",
    ],
    ids=["an increment", "a row of a series", "a peak within a line"],
)
def test_what_only_a_count_could_find_is_refused(write, text):
    with pytest.raises(InputError, match=r"no rule was found .* in other runs"):
        propose(write("a.out", text), "a.out", "2.5")


def test_a_line_of_a_short_bare_list_is_read_only_while_the_list_is_as_long(write):
    proposal = propose(write("a.out", "1.5\n2.5\n9.5\n0.5\n"), "a.out", "2.5")
    assert read(proposal, "7.0\n-8.25\n1.0\n2.0\n") == -8.25 and proposal.to_do
    with pytest.raises(Unreadable):
        read(proposal, "7.0\n-8.25\n1.0\n2.0\n3.0\n")
