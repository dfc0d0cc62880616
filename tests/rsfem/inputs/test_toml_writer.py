import tomllib

import pytest

from rsfem.inputs.toml_writer import toml_table


@pytest.mark.parametrize(
    "value",
    [0.1 + 0.2, 1e-300, 3, False, 'Süd "1"\n', r"C:\new", r"it's \d", [[1.0, 2]], {"a.b": {}}],
)
def test_tomllib_reads_back_what_was_written(value):
    table = {"plain": value, "wall 1.dat": value}
    assert tomllib.loads(toml_table("[model]", table)) == {"model": table}


def test_a_number_format_reaches_the_floats_in_lists():
    assert toml_table("[a]", {"x": [0.1 + 0.2, 3.0]}, ".15g") == "[a]\nx = [0.3, 3]"
