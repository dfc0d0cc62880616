"""RELY input as the tables of a study. What is not known of RELY is refused, never guessed."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from orchestrator.study.distribution_table import DistributionTable
from orchestrator.study.importers.rely.expressions import evaluate, translate
from orchestrator.study.importers.rely.records import ITEMS, RelyRecord, read_records
from rsfem.inputs import InputError, validate
from rsfem.inputs.schema import with_subject

CODES = {"NORM": "normal", "LOGN": "lognormal", "BETA": "beta"}
METHODS = {
    "FORM": "form",
    "SORM": "sorm",
    "MVFO": "fosm",
    "MC": "monte-carlo",
    "IS": "importance",
    "ADS": "adaptive",
    "LS": "line",
    "DS": "directional",
    "SUBS": "subset",
}
_SAMPLING = {"LHS": "latin-hypercube", "PRAN": "random"}
_MOMENTS = {"P1": "mean", "P2": "std", "P3": "lower", "P4": "upper"}
_UNKNOWN_EFFECT = ("TID", "V1", "V2", "V3", "V4", "UMIN", "UMAX")


CheckTables = Callable[[Mapping[str, Any], str], None]  # a study's tables, and their source


@dataclass
class Conversion:
    """A study's tables, less its `[model]`."""

    title: str = ""
    variables: dict[str, dict[str, Any]] = field(default_factory=dict)
    correlations: list[dict[str, Any]] = field(default_factory=list)
    limit_states: dict[str, str] = field(default_factory=dict)
    analysis: dict[str, Any] = field(default_factory=dict)
    project: str = ""  # the model's .dat file
    outputs: list[str] = field(default_factory=list)  # the variables that the model stores
    notes: list[str] = field(default_factory=list)  # what was left out or assumed


def convert(text: str, source: str, codes: Mapping[str, str], check: CheckTables) -> Conversion:
    """`codes` gives the distribution of further TYPE codes. Raises InputError, as `check` does."""
    converter = _Converter(CODES | {code.upper(): name for code, name in codes.items()})
    for record in read_records(text, source):
        converter.take(record)
    return converter.finish(source, check)


class _Converter:
    def __init__(self, codes: Mapping[str, str]) -> None:
        self._codes = codes
        self._study = Conversion()
        self._values = {"PI": math.pi}
        self._names: dict[str, str] = {}  # the variables, by upper-case name
        # These may name variables that come later, so they wait with the values of their time.
        self._waiting: list[tuple[RelyRecord, dict[str, float]]] = []

    def take(self, record: RelyRecord) -> None:
        match record.name:
            case "LET":
                self._assign(record)
            case "VAR":
                self._variable(record)
            case "CORR" | "FUNC":
                used = re.findall(r"\w+", " ".join(record.items.values()).upper())
                values = {name: self._values[name] for name in used if name in self._values}
                self._waiting.append((record, values))
            case "PROJ":
                self._project(record)
            case "CTRL":
                self._control(record)
            case "HEAD":
                self._study.title = self._study.title or record.items["TEXT"]
            case name if name in METHODS:
                self._method(record)
            case name if name != "END":
                self._note(record, f"{name} only steers the printing, and is left out.")

    def finish(self, source: str, check: CheckTables) -> Conversion:
        study = self._study
        if not study.variables:
            raise InputError(f"{source}: there is no VAR record. Is it a RELY input file?")
        for record, values in self._waiting:
            self._values = values
            (self._correlation if record.name == "CORR" else self._limit_state)(record)
        tables = {"variables": study.variables, "correlations": study.correlations}
        tables |= {"analysis": study.analysis}
        # The model cannot be built yet, but all the rest can be checked as in any study.
        formulas = {name: g for name, g in study.limit_states.items() if name not in study.outputs}
        constants = dict.fromkeys(study.outputs, 1)
        checked = {**tables, "constants": constants, "limit_states": formulas or {"g": "1"}}
        check(checked, f"{source}, as a study")
        if "method" not in study.analysis:
            study.analysis["method"] = "form"
            study.notes.append(f"{source}: no record names a method, so the study uses `form`.")
        if not study.limit_states:
            study.notes.append(f"{source}: there is no FUNC record. Add the limit states yourself.")
        return study

    def _assign(self, record: RelyRecord) -> None:
        name, value = record.items["NAME"], record.items["VALUE"]
        if not re.fullmatch(r"\w+", name):
            raise record.error(f"`#{name[:40]}` is no plain name. Arrays cannot be converted.")
        if value:
            self._values[name] = self._number(record, "VALUE")
        else:
            self._values.pop(name, None)

    def _variable(self, record: RelyRecord) -> None:
        name = _name(record)
        if name.upper() in self._names:
            raise record.error(f"the variable `{name}` is defined twice. Rename or remove one.")
        for item in _UNKNOWN_EFFECT:
            if item in record.items:
                raise record.error(
                    f"what {item} does to `{name}` is not known here. Remove its value, "
                    f"`{record.items[item][:40]}`, and set the distribution in the study file."
                )
        table: dict[str, Any] = {"distribution": self._distribution(record)}
        items = list(_MOMENTS)[: 4 if table["distribution"] == "beta" else 2]
        for item in sorted(record.items.keys() & _MOMENTS.keys() - set(items)):
            raise record.error(f"what {item} means for this TYPE is not known here. Remove it.")
        table |= {_MOMENTS[item]: self._number(record, item) for item in items}
        if "TXT" in record.items:
            table["description"] = record.items["TXT"]
        try:
            validate(DistributionTable, table, record.place, name).build()
        except ValueError as error:
            raise record.error(f"{name}: its {with_subject(error, 'distribution')}") from None
        self._leave_out(record, "NAME", "TYPE", "PTYP", "TXT", *items)
        self._study.variables[name], self._names[name.upper()] = table, name

    def _distribution(self, record: RelyRecord) -> str:
        code = record.need("TYPE").upper()
        if code not in self._codes:
            raise record.error(
                f"the distribution code `{code[:40]}` is not known. Say what it stands for, as in "
                f"--distribution {code[:40]}=gumbel. Known: {', '.join(self._codes)}."
            )
        # A normal's parameters are its moments. For others, PARA and the default are unknown.
        allowed = ("MOME", "PARA", "") if self._codes[code] == "normal" else ("MOME",)
        if record.items.get("PTYP", "").upper() not in allowed:
            raise record.error(
                "only PTYP MOME can be converted. Write that, with the mean as P1 and the "
                "standard deviation as P2."
            )
        return self._codes[code]

    def _correlation(self, record: RelyRecord) -> None:
        between = []
        for typed in (record.need("VAR1"), record.need("VAR2")):
            if typed.upper() not in self._names:
                raise record.error(f"CORR names `{typed[:40]}`, which no VAR defines. Check it.")
            between.append(self._names[typed.upper()])
        rho = self._number(record, "C")
        if abs(rho) > 1 or between[0] == between[1]:
            raise record.error("CORR needs two different variables, and a C from -1 to 1.")
        self._study.correlations.append({"between": between, "rho": rho})

    def _limit_state(self, record: RelyRecord) -> None:
        name, study = _name(record), self._study
        if name.upper() in map(str.upper, study.limit_states):
            raise record.error(f"the function `{name}` is defined twice. Rename or remove one.")
        if "EXPR" in record.items:
            try:
                formula = translate(record.items["EXPR"], self._values, self._names)
            except ValueError as error:
                raise record.error(f"`{record.items['EXPR'][:60]}` {error}") from None
            study.limit_states[name] = formula.text.strip()
        elif study.project:
            study.limit_states[name] = name
            study.outputs.append(name)
        else:
            raise record.error(f"nothing computes `{name}`. Add an EXPR, or a PROJ record.")

    def _project(self, record: RelyRecord) -> None:
        name = record.need("DAT").replace("\\", "/")
        if self._study.project or not re.fullmatch(r"[^\x00-\x1f{}#'\"]+", name):
            raise record.error("a study takes one PROJ record, with the name of a .dat file.")
        self._study.project = name if name.casefold().endswith(".dat") else f"{name}.dat"
        self._leave_out(record, "DAT")

    def _control(self, record: RelyRecord) -> None:
        if (transform := record.items.get("TRAN", "NATF").upper()) != "NATF":
            self._note(record, f"TRAN {transform[:40]} is replaced by Nataf's joint distribution.")
        if "SEED" in record.items:
            self._study.analysis["seed"] = self._whole(record, "SEED")
        self._leave_out(record, "TRAN", "SEED")

    def _method(self, record: RelyRecord) -> None:
        analysis = self._study.analysis
        if earlier := analysis.pop("method", None):
            self._note(
                record, f"a study has one method. For the earlier one, use --method {earlier}."
            )
            analysis.pop("samples", None)
            analysis.pop("sampling", None)
        analysis["method"], used = METHODS[record.name], []
        if "NSPL" in record.items and record.name != "SUBS":  # there it may count one level
            analysis["samples"] = self._whole(record, "NSPL")
            used.append("NSPL")
        if (sampling := record.items.get("SPLS", "").upper()) in _SAMPLING:
            analysis["sampling"] = _SAMPLING[sampling]
            used.append("SPLS")
        self._leave_out(record, *used)

    def _number(self, record: RelyRecord, item: str) -> float:
        try:
            return evaluate(record.need(item), self._values)
        except ValueError as error:
            raise record.error(f"`{record.items[item][:60]}` {error}") from None

    def _whole(self, record: RelyRecord, item: str) -> int:
        if (number := self._number(record, item)) != int(number):
            raise record.error(f"{item} must be a whole number, not {number:g}.")
        return int(number)

    def _leave_out(self, record: RelyRecord, *used: str) -> None:
        if rest := [x for x in ITEMS[record.name].split() if x in record.items and x not in used]:
            self._note(
                record, f"{record.name}'s {', '.join(rest)} has no counterpart, and is left out."
            )

    def _note(self, record: RelyRecord, text: str) -> None:
        self._study.notes.append(f"{record.place}: {text}")


def _name(record: RelyRecord) -> str:
    if not re.fullmatch(r"[A-Za-z]\w*", name := record.need("NAME"), re.ASCII):
        raise record.error(
            f"`{name[:40]}` is no name. Use letters, digits and `_`, a letter first."
        )
    return name
