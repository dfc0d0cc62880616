"""Defaults for known solvers: a `[model]` table each, in the TOML files beside this one.

`$job` in them stands for the name of the study's first deck, without its suffix.
"""

import posixpath
import tomllib
from importlib.resources import files
from typing import TYPE_CHECKING, Any, Literal

from rsfem.inputs import InputError, validate

if TYPE_CHECKING:
    from adapters.external import Settings

PresetName = Literal["calculix", "sofistik"]


def apply_preset(settings: "Settings", source: str) -> "Settings":
    """The study's settings over its preset's. Lists of checks add up, unless `replace` says no."""
    text = files(__package__).joinpath(f"{settings.preset}.toml").read_text(encoding="utf-8")
    preset = tomllib.loads(text)
    suffix = preset.pop("deck_suffix")
    decks = [name for name in settings.templates if name.casefold().endswith(suffix)]
    if not decks:
        raise InputError(
            f"{source}: model.preset `{settings.preset}` needs a deck whose name ends in {suffix}. "
            f'Add one to model.templates, as in {{ "model{suffix}" = "model{suffix}.j2" }}.'
        )
    preset = _fill(preset, posixpath.splitext(decks[0])[0])
    own = settings.model_dump(by_alias=True, exclude_unset=True)
    checks = own.get("checks", {})
    for kind, listed in preset["checks"].items():
        if kind not in settings.checks.replace:
            checks[kind] = [*checks.get(kind, ()), *listed]
    defaults = preset.pop("each_output", {})
    outputs = {name: defaults | output for name, output in own["outputs"].items()}
    merged = preset | own | {"checks": checks, "outputs": outputs}
    return validate(type(settings), merged, source, "model")


def _fill(value: Any, job: str) -> Any:
    if isinstance(value, dict):
        return {key: _fill(item, job) for key, item in value.items()}
    if isinstance(value, list):
        return [_fill(item, job) for item in value]
    return value.replace("$job", job) if isinstance(value, str) else value
