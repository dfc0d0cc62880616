"""A converted RELY input as text: the study file, and the deck that runs the user's project."""

from collections.abc import Mapping
from pathlib import PureWindowsPath

from orchestrator.study.importers.rely.conversion import Conversion
from rsfem.inputs.toml_writer import toml_table, toml_value


def study_text(study: Conversion, deck: str, project: str) -> str:
    """`deck` names the deck of `deck_text`, and `project` the model's file, from the study."""
    lines = ["# Converted from RELY input by `rsfem rely`."]
    lines += [f"# {_printable(note)}" for note in study.notes]
    if study.title:
        lines.append(f"title = {toml_value(_printable(study.title))}")
    if study.outputs:
        model = {"adapter": "subprocess", "preset": "sofistik"}
        lines.append(_table("[model]", model | {"templates": {f"{deck}.dat": f"{deck}.dat.j2"}}))
        files = toml_value([_printable(project)])
        lines.append(f"files = {files}  # add any file that it includes")
    for name in study.outputs:
        reading = {"file": f"{deck}.lst", "regex": rf"^\s*RESULT {name}\s+(\S+)"}
        lines.append(_table(f"[model.outputs.{name}]", reading))
    for name, variable in study.variables.items():
        lines.append(_table(f"[variables.{name}]", variable))
    for correlation in study.correlations:
        lines.append(_table("[[correlations]]", correlation))
    lines.append(_table("[limit_states]", study.limit_states))
    lines.append(_table("[analysis]", study.analysis))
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


def _table(heading: str, table: Mapping[str, object]) -> str:
    clean = {key: _printable(x) if isinstance(x, str) else x for key, x in table.items()}
    return "\n" + toml_table(heading, clean, ".15g")


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)
