"""rsfem: how likely is failure, at best and at worst, with the fewest solver runs?"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from orchestrator.api import Study
    from orchestrator.results.analysis import Evaluation, Interrupted, Result
    from rsfem.inputs import InputError

__all__ = ["Evaluation", "InputError", "Interrupted", "Result", "Study"]

_HOMES = {"InputError": "rsfem.inputs", "Study": "orchestrator.api"}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `rsfem --help` answers at once."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES.get(name, "orchestrator.results.analysis")), name)
