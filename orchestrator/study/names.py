"""Checks on the names of a study: well formed, defined once, and not circular."""

import graphlib
import re
from collections.abc import Collection, Iterable, Mapping

from adapters.contract import Value
from orchestrator.study.formula import SYNTAX_WORDS, Formula
from orchestrator.study.operations import CONSTANTS
from rsfem.inputs import InputError, did_you_mean

_RESERVED = SYNTAX_WORDS | {"true", "false", "none", "True", "False", "None", "in", "is", "self"}


def check_spelling(source: str, sections: Mapping[str, Iterable[str]]) -> None:
    """Every name must be usable in formulas and decks."""
    for section, names in sections.items():
        for name in names:
            if not re.fullmatch(r"[^\W\d]\w{0,99}", name) or name in _RESERVED:
                raise InputError(
                    f"{source}: {section}.{name[:100]} cannot be used as a name. Use letters, "
                    "digits and `_`, starting with a letter, and no word such as `if` or `true`."
                )


def check_unique(source: str, sections: Mapping[str, Iterable[str]]) -> None:
    """No name may stand in two sections."""
    seen: dict[str, str] = {}
    for section, names in sections.items():
        for name in names:
            if seen.setdefault(name, section) != section:
                raise InputError(
                    f"{source}: {section}.{name} has the same name as {seen[name]}.{name}. "
                    "Rename one."
                )


def check_defined(
    source: str,
    section: str,
    formulas: Mapping[str, Formula],
    known: Collection[str],
    constants: Mapping[str, Value],
) -> None:
    """Formulas may use only `known` names, and only constants that are numbers."""
    for key, formula in formulas.items():
        for name in sorted(formula.names):
            place = f"{source}: {section}.{key} uses `{name}`"
            if isinstance(constants.get(name), str | tuple):
                raise InputError(f"{place}, which is not a number. Give it as one, without quotes.")
            if name not in known and name not in CONSTANTS:
                raise InputError(f"{place}, which is not defined.{did_you_mean(name, known)}")


def in_order_of_use(source: str, derived: Mapping[str, Formula]) -> dict[str, Formula]:
    """The derived formulas, each after those that it uses."""
    graph = {name: sorted(formula.names & derived.keys()) for name, formula in derived.items()}
    try:
        return {name: derived[name] for name in graphlib.TopologicalSorter(graph).static_order()}
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        raise InputError(
            f"{source}: derived.{cycle[0]} is circular ({' -> '.join(cycle)}). "
            "Define one of these without the others."
        ) from None
