"""rsfem: how likely is failure, at best and at worst, with the fewest solver runs?

>>> import rsfem
>>> study = rsfem.Study.from_dict({
...     "variables": {"R": {"intervals": [[1, 3], [3, 5]]}},
...     "limit_states": {"capacity": "R - 2"},
... })
>>> study.run().limit_states["capacity"].pf_upper
0.5
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rsfem.namesakes import claim_packages

if TYPE_CHECKING:
    from adapters.collapse import Collapse
    from fem_stub import Deck, Solution, solve
    from orchestrator.api import (
        DesignResult,
        Interrupted,
        Result,
        Study,
        SweepResult,
        Tree,
        TreeResult,
    )
    from orchestrator.results.analysis import Evaluation
    from rsfem.inputs import InputError
    from rsfem.inputs.doubts import Doubt

_HOMES = {
    **dict.fromkeys(["Study", "Result", "Interrupted", "Tree", "TreeResult"], "orchestrator.api"),
    **dict.fromkeys(["SweepResult", "DesignResult"], "orchestrator.api"),
    **dict.fromkeys(["Deck", "Solution", "solve"], "fem_stub"),
    "Collapse": "adapters.collapse",
    "Doubt": "rsfem.inputs.doubts",
    "Evaluation": "orchestrator.results.analysis",
    "InputError": "rsfem.inputs",
}
__all__ = [
    "Collapse", "Deck", "DesignResult", "Doubt", "Evaluation", "InputError", "Interrupted",
    "Result", "Solution", "Study", "SweepResult", "Tree", "TreeResult", "solve",
]  # fmt: skip

claim_packages()


def __getattr__(name: str) -> Any:
    """Import on first use, so that `rsfem --help` answers at once."""
    if name == "__version__":
        return import_module("importlib.metadata").version("rsfem")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
