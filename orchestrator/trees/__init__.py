"""Event and fault trees with imprecise probabilities, after You & Tonon. See docs/trees.md."""

from importlib import import_module
from typing import Any

__all__ = ["Tree", "TreeResult"]  # noqa: F822


def __getattr__(name: str) -> Any:
    """The public names were released here. `rsfem` has them too, with their types."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("rsfem"), name)
