"""From a study or a tree to its result. These public names are those of `rsfem` too."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from orchestrator.api import Interrupted, Result, Study
    from orchestrator.results.analysis import Evaluation
    from rsfem.inputs import InputError

__all__ = ["Evaluation", "InputError", "Interrupted", "Result", "Study"]

_rsfem = import_module("rsfem")  # first of all, since it sets a user's own `adapters` aside


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_rsfem, name)
