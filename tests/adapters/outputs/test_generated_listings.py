"""Listings with known values are read rightly or refused, and most of them are read."""

import pytest

from . import generated_listings as generated
from . import solver_listings

SEEDS = range(150)


def check(cases, share):
    found = [x for case in cases for x in generated.outcomes(case)]
    assert [x for x in found if x[0] == "wrong"] == []
    read, refused = (sum(x[0] == outcome for x in found) for outcome in ("read", "refused"))
    assert read >= share * (read + refused) > 0


# What is refused cannot be told from the text: headings of several words with one blank between
# all fields, and a column's number in rows of which only some have a footnote.
@pytest.mark.parametrize(
    ("make", "share"),
    [(generated.with_blanks, 0.9), (generated.with_delimiters, 1), (generated.cut_short, 1)],
)
def test_any_layout_is_read_rightly_or_refused(make, share):
    check(map(make, SEEDS), share)


@pytest.mark.parametrize("program", solver_listings.PROGRAMS)
def test_the_layouts_of_programs_are_read(program):
    check(solver_listings.cases(program, 12), share=1)


# Refused are groups with no `until`, and a column's number behind a name of several words.
@pytest.mark.parametrize(
    ("make", "share"),
    [
        (generated.in_groups, 0.6),
        (generated.with_failed_stage, 1),
        (generated.under_two_levels, 1),
        (generated.with_text_cells, 0.6),
        (generated.joined, 1),
    ],
)
def test_what_interrupts_or_shifts_a_table_gives_no_other_number(make, share):
    check(map(make, SEEDS), share)


def test_until_settles_where_a_table_of_groups_ends():
    check((x for x in map(generated.in_groups, SEEDS) if "until" in x.traits), share=1)
