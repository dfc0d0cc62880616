"""The methods by name. Each is imported only when a study asks for it."""

from importlib import import_module
from typing import Protocol, cast

from orchestrator.methods.contract import Findings, Model, Plan, Problem

METHODS = {
    "random-set": "random_set",
    "sensitivity": "sensitivity.one_at_a_time",
    "form": "form",
    "sorm": "form.sorm",
    "monte-carlo": "sampling.monte_carlo",
    "importance": "sampling.importance",
    "adaptive": "sampling.adaptive",
    "line": "sampling.line",
    "directional": "sampling.directional",
    "subset": "sampling.subset",
    "active-learning": "active_learning",
    "pem": "moments.pem",
    "fosm": "moments.fosm",
}


class Method(Protocol):
    """The two functions of a method's module. Both raise InputError for an unfit study."""

    def analyse(self, problem: Problem, model: Model) -> Findings: ...

    def plan(self, problem: Problem, model: Model) -> Plan: ...


def find_method(name: str) -> Method:
    """The module of the method that a study names."""
    return cast(Method, import_module(f"orchestrator.methods.{METHODS[name]}"))
