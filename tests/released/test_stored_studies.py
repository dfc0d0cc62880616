"""Each file in `stored/` still gives every field of the result that the release wrote beside it."""

import json
import math
import shutil
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from statistics import NormalDist

import pytest

from orchestrator import Result, Study
from orchestrator.trees import Tree, TreeResult

STORED = Path(__file__).with_name("stored")
NAMES = sorted(file.stem for file in STORED.glob("*.toml"))
TREES = [name for name in NAMES if "tree" in name]
STUDIES = [name for name in NAMES if name not in TREES]
# Their numbers follow from the input alone. The other methods are free to improve.
EXACT = [
    *("random-set-vertex", "random-set-collapse", "random-set-error"),
    *("pem", "pem-collapse", "fosm"),
    *TREES,
]

# What only some methods give.
FURTHER_FIELDS = (
    *("strategy", "strategy_reason", "boxes", "random_sets", "held"),
    *("sensitivity", "selected", "sampling", "fits", "learning"),
)
# In Python these tables are read as `table["key"]`, and all others as `table.key`. A study's
# `runs` is a mapping only inside a tree's result.
MAPPINGS = {
    *("outputs", "limit_states", "parameters", "inputs", "overrides", "settings", "versions"),
    *("random_sets", "held", "directions", "total", "relative", "scores", "ratios", "steps"),
    *("design_point", "importance", "alpha", "fits", "learning"),
    *("classes", "gates", "events", "nodes", "branches", "measures", "studies"),
}


def stored(name):
    return json.loads((STORED / f"{name}.json").read_bytes())


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    """`today(name)` is the result of that file now, from a cache of its own."""

    @cache
    def run(name):
        folder = tmp_path_factory.mktemp(name)
        for file in (*STORED.glob("*.toml"), STORED / "model.py"):
            shutil.copy(file, folder)
        kind = Tree if name in TREES else Study
        values = stored(name)["provenance"]["overrides"]
        return kind.load(folder / f"{name}.toml", values).run(workers=1)

    return run


@pytest.mark.parametrize("name", NAMES)
def test_the_json_keeps_every_field_with_its_kind_of_value(today, fields, lost, name):
    result = today(name)
    now = json.loads(result.to_json())
    assert lost(fields(stored(name)), fields(now)) == []
    assert result.to_dict() == now


def read_back(value, shape, known, path, *, mapping=False):
    """`value` as JSON, read as a program would: the paths in `known`, with the items of `shape`."""
    if isinstance(shape, dict):
        assert isinstance(value, Mapping) or not mapping, f"{path} is no mapping"
        plain = {}
        for key in (key for key in shape if f"{path}.{key}".lstrip(".") in known):
            item = value[key] if mapping else getattr(value, key)
            keyed = not mapping and (key in MAPPINGS or (key == "runs" and bool(path)))
            place = f"{path}.{key}".lstrip(".")
            plain[key] = read_back(item, shape[key], known, place, mapping=keyed)
        return shape | plain
    if isinstance(shape, list):
        sequence = list if path.startswith("provenance.settings") else tuple
        assert isinstance(value, sequence), f"{path} is no {sequence.__name__}"
        return [read_back(*pair, known, f"{path}[]") for pair in zip(value, shape, strict=True)]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@pytest.mark.parametrize("name", NAMES)
def test_every_field_is_read_in_python_as_before(today, fields, name):
    result = today(name)
    now = json.loads(result.to_json())
    assert read_back(result, now, set(fields(stored(name))) - {"format"}, "") == now


@pytest.mark.parametrize("name", STUDIES)
def test_a_field_that_the_method_does_not_give_raises_attribute_error(today, name):
    result = today(name)
    given = {key for key, value in result.to_dict().items() if value} | set(stored(name))
    absent = [field for field in (*FURTHER_FIELDS, "no_such_field") if field not in given]
    assert [field for field in absent if hasattr(result, field)] == []


def without_empty_additions(now, then):
    if not isinstance(then, dict):
        return now
    kept = (key for key in now if key in then or now[key] not in ([], None))
    return {key: without_empty_additions(now[key], then.get(key)) for key in kept}


@pytest.mark.parametrize("name", NAMES)
def test_a_stored_result_loads_whole(name, fields):
    result = (TreeResult if name in TREES else Result).load(STORED / f"{name}.json")
    assert without_empty_additions(result.to_dict(), stored(name)) == stored(name)
    known = set(fields(stored(name))) - {"format"}
    assert read_back(result, stored(name), known, "") == stored(name)


@pytest.mark.parametrize("name", NAMES)
def test_todays_result_goes_to_json_and_back(today, name, tmp_path):
    result = today(name)
    assert type(result).load(result.save(tmp_path, report=False)[0]) == result


def changed(then, now, path=""):
    """Where a number, a flag or a verdict differs. Wording, provenance and run counts may."""
    if isinstance(then, dict):
        for key in then.keys() - {
            "provenance",
            "warnings",
            "assumptions",
            "strategy_reason",
            "format",
            "runs",
        }:
            yield from changed(then[key], now[key], f"{path}.{key}")
    elif isinstance(then, list):
        for index, pair in enumerate(zip(then, now, strict=True)):
            yield from changed(*pair, f"{path}[{index}]")
    elif now != (pytest.approx(then, rel=1e-6, abs=1e-9) if isinstance(then, float) else then):
        yield f"{path}: {then} became {now}"


@pytest.mark.parametrize("name", EXACT)
def test_exact_methods_keep_their_numbers_and_verdicts(today, name):
    assert list(changed(stored(name), today(name).to_dict())) == []


def test_a_step_cdf_is_called_with_a_value(today):
    """fs = 5 su / q is at least 0.625 in every box, and at most 250 / 110."""
    result = today("random-set-vertex")
    state, output = result.limit_states["open"], result.outputs["fs"]
    assert (state.lower_cdf(0), state.upper_cdf(0)) == (state.pf_lower, state.pf_upper)
    assert (output.upper_cdf(0.6), output.lower_cdf(value=2.3)) == (0, 1)


def test_a_fitted_curve_gives_the_probability_below_and_above_a_value(today):
    result = today("random-set-fit")
    for image, x in (result.outputs["fs"], 1.2), (result.limit_states["margin"], 20):
        for fit in image.lower_fits[0], image.upper_fits[0]:
            below = NormalDist(*fit.parameters.values()).cdf(x)
            assert fit.probability(x) == pytest.approx(below)
            assert fit.probability(value=x, above=True) == pytest.approx(1 - below)


def test_a_sensitivity_selects_at_any_threshold(today):
    sensitivity = today("random-set-select-threshold").sensitivity
    assert sensitivity.selected(0.05) == ("su", "q")
    assert sensitivity.selected(threshold=0) == ("su", "q", "depth")


def test_an_interval_of_a_tree_has_named_ends(today):
    rho = today("fault-tree").gates["wall"].rho
    cost = today("event-tree").nodes["cutter"].branches["breaks"].consequence
    assert (rho.lower, rho.upper) == (0.1, 0.3)
    assert (cost.lower, cost.upper, cost.middle, cost.width) == (40, 60, 50, 20)
