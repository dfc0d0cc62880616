"""A converted RELY input as text: the study file, and the deck that runs the user's project."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import PureWindowsPath

from orchestrator.study.importers.rely.conversion import Conversion


def study_text(study: Conversion, deck: str, project: str) -> str:
    """`deck` names the deck of `deck_text`, and `project` the model's file, from the study."""
    lines = ["# Converted from RELY input by `rsfem rely`."]
    lines += [f"# {_printable(note)}" for note in study.notes]
    lines += [f"title = {_value(study.title)}"] * bool(study.title)
    if study.outputs:
        model = {"adapter": "subprocess", "preset": "sofistik"}
        lines += _table("[model]", model | {"templates": {f"{deck}.dat": f"{deck}.dat.j2"}})
        lines.append(f"files = [{_value(project)}]  # add any file that it includes")
    for name in study.outputs:
        reading = {"file": f"{deck}.lst", "regex": rf"^\s*RESULT {name}\s+(\S+)"}
        lines += _table(f"[model.outputs.{name}]", reading)
    for name, variable in study.variables.items():
        lines += _table(f"[variables.{name}]", variable)
    for correlation in study.correlations:
        lines += _table("[[correlations]]", correlation)
    lines += _table("[limit_states]", study.limit_states)
    lines += _table("[analysis]", study.analysis)
    return "\n".join(lines) + "\n"


def deck_text(study: Conversion, project: str) -> str:
    """RELY hands values over through the database. This deck does so too, and prints the reply."""
    if project.startswith("../") or PureWindowsPath(project).anchor:
        project = PureWindowsPath(project).name  # a file from outside is copied beside the deck
    lines = ["+PROG TEMPLATE", "HEAD Values of this run"]
    lines += [f"STO#{name} {{{{ {name} }}}}" for name in study.variables]
    lines += ["END", "", f'#INCLUDE "{project}"', "", "+PROG TEMPLATE", "HEAD Limit states"]
    lines += [f"TXB RESULT {name} #(#{name},24.9)" for name in study.outputs]
    return "\n".join([*lines, "END", ""])


def _table(heading: str, table: Mapping[str, object]) -> Iterator[str]:
    yield f"\n{heading}"
    yield from (f"{key} = {_value(value)}" for key, value in table.items())


def _value(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_value(k)} = {_value(x)}" for k, x in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    if isinstance(value, str):
        text = _printable(value)
        return (
            f"'{text}'"
            if re.fullmatch(r"[^']*\\[^']*", text)
            else json.dumps(text, ensure_ascii=False)
        )
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)
