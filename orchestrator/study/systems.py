"""The `series` and `parallel` limit states of a study file."""

import graphlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from orchestrator.methods.systems import System, Systems
from orchestrator.study.formula import Formula
from orchestrator.study.tables import LimitStateTable
from rsfem.inputs import InputError, did_you_mean


def read_systems(states: Mapping[str, LimitStateTable], source: str) -> Systems:
    """Raises InputError unless each is made of other limit states, and not of itself."""
    systems = {
        name: System("series" if state.series else "parallel", members)
        for name, state in states.items()
        if (members := state.series or state.parallel)
    }
    for name, system in systems.items():
        for member in system.members:
            place = f"{source}: limit_states.{name}.{system.kind} names `{member[:100]}`"
            if member == name:
                raise InputError(f"{place}, which is the system itself. List other limit states.")
            if member not in states:
                others = did_you_mean(member, (other for other in states if other != name))
                raise InputError(
                    f"{place}, which is not a limit state. Give each mode a line of its own under "
                    f"[limit_states], and list it by that name.{others}"
                )
            if system.members.count(member) > 1:
                raise InputError(f"{place} twice. List each limit state once.")
    graph = {name: [x for x in system.members if x in systems] for name, system in systems.items()}
    try:
        return Systems({x: systems[x] for x in graphlib.TopologicalSorter(graph).static_order()})
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        raise InputError(
            f"{source}: limit_states.{cycle[0]} is circular ({' -> '.join(cycle)}). "
            "A system cannot be a part of itself: take one of these out of its list."
        ) from None


def system_formula(name: str, systems: Systems, formulas: Mapping[str, Formula]) -> Formula:
    """A system's margin, as a formula of all the names in its modes' `formulas`."""
    own, modes = systems.within(name), {x: formulas[x] for x in systems.modes_of(name)}

    def margin(values: Mapping[str, Any]) -> Any:
        each = np.broadcast_arrays(*(formula(values) for formula in modes.values()))
        return own.margins(dict(zip(modes, each, strict=True)))[name]

    text = f"{systems[name].kind}({', '.join(systems[name].members)})"
    names = frozenset(x for formula in modes.values() for x in formula.names)
    return Formula(text, names, None, False, None, margin)
