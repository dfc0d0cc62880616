"""Living beside a user's own `adapters`, `orchestrator` or `fem_stub` module.

Those are the released names of rsfem's packages, and a module beside the user's script comes first
on Python's path. So the name goes to the package, which hands on all that it lacks to its namesake.
"""

import sys
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any

PACKAGES = ("fem_stub", "adapters", "orchestrator")
ROOT = Path(__file__).resolve().parents[1]


def claim_packages() -> None:
    """Make each of the names lead to rsfem's package. Without a namesake, nothing is loaded."""
    for name in PACKAGES:
        ours, first = PathFinder.find_spec(name, [str(ROOT)]), find_spec(name)
        if ours and first and Path(first.origin or "").resolve().parent != ROOT / name:
            _claim(ours, first, sys.modules.get(name))


def _claim(ours: ModuleSpec, theirs: ModuleSpec, loaded: ModuleType | None) -> None:
    package = sys.modules[ours.name] = module_from_spec(ours)
    _execute(package)
    package.__path__ = [*package.__path__, *(theirs.submodule_search_locations or ())]
    own = vars(package).get("__getattr__")
    namesake = cache(lambda: loaded or _execute(module_from_spec(theirs)))

    def attribute(name: str) -> Any:
        if own and name in package.__all__:
            return own(name)
        if name.startswith("__") or PathFinder.find_spec(name, package.__path__):
            raise AttributeError(name)  # Python then imports the submodule
        return getattr(namesake(), name)

    vars(package)["__getattr__"] = attribute


def _execute(module: ModuleType) -> ModuleType:
    if module.__loader__:
        module.__loader__.exec_module(module)  # type: ignore[attr-defined]
    return module
