"""TOML for the study files that rsfem drafts, piece by piece so that comments can go between."""

import json
import re
from collections.abc import Mapping


def toml_table(heading: str, table: Mapping[str, object], number_format: str = "") -> str:
    """A heading such as `[model]` or `[[correlations]]`, and a line for each key."""
    return "\n".join([heading, *_pairs(table, number_format)])


def toml_key(name: str) -> str:
    """The name, in quotes only if it needs them."""
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml_value(name)


def toml_value(value: object, number_format: str = "") -> str:
    r"""A value on one line. Floats keep all their digits, unless `number_format` rounds them.

    >>> print(toml_value({"wall.out": [1.0, True], "regex": r"ux = (\S+)"}))
    { "wall.out" = [1.0, true], regex = 'ux = (\S+)' }
    """
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_pairs(value, number_format)) + " }"
    if isinstance(value, list):
        return f"[{', '.join(toml_value(item, number_format) for item in value)}]"
    if isinstance(value, float):
        return format(value, number_format)
    if isinstance(value, str) and "\\" in value and "'" not in value and value.isprintable():
        return f"'{value}'"
    return json.dumps(value, ensure_ascii=False)


def _pairs(table: Mapping[str, object], number_format: str) -> list[str]:
    return [f"{toml_key(key)} = {toml_value(item, number_format)}" for key, item in table.items()]
