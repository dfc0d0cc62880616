"""Checks across a deck's tables: every name exists, and every stage is possible."""

from collections.abc import Collection, Iterable

from fem_stub.deck.outputs import OF_FLOW, OF_TESTS, STRESSES, OutputRequest
from fem_stub.deck.stages import GENERAL_LEVEL, INITIAL, Stage
from fem_stub.deck.tables import DeckTables
from rsfem.inputs import KeyMistake, did_you_mean

_INSTALLABLE = ("beams", "anchors", "struts", "loads", "displacements")


def check_references(deck: DeckTables) -> None:
    """Raise KeyMistake for the first name or sequence that is wrong."""
    if deck.test:
        _check_test(deck)
        return
    if deck.outline is None:
        raise KeyMistake("outline", "is missing. Add it above the first [table], or add a [test].")
    _check_soil(deck)
    installed = _check_stages(deck)
    _check_seepage(deck)
    for name, output in deck.outputs.items():
        _check_output(deck, f"outputs.{name}", output, installed)


def _known(key: str, names: Iterable[str], known: Collection[str], kind: str) -> None:
    for name in names:
        if name not in known:
            raise KeyMistake(key, f"names `{name}`, which is no {kind}.{did_you_mean(name, known)}")


def _check_test(deck: DeckTables) -> None:
    assert deck.test
    for key in sorted(deck.model_fields_set - {"title", "materials", "test", "outputs"}):
        raise KeyMistake(key, "has no meaning in an element test. Remove it, or remove [test].")
    _known("test.material", [deck.test.material], deck.materials, "material")
    for name, output in deck.outputs.items():
        _known(f"outputs.{name}.quantity", [output.quantity], OF_TESTS, "result of a test")
        for key in sorted(output.model_fields_set - {"quantity"}):
            raise KeyMistake(f"outputs.{name}.{key}", "has no meaning in a test. Remove it.")


def _check_soil(deck: DeckTables) -> None:
    if not deck.layers and len(deck.materials) > 1:
        raise KeyMistake("layers", "is missing. With several materials, add [[layers]], top first.")
    above = float("inf")
    for number, layer in enumerate(deck.layers, 1):
        _known(f"layers[{number}].material", [layer.material], deck.materials, "material")
        key = f"layers[{number}].bottom"
        if layer.bottom is None and number < len(deck.layers):
            raise KeyMistake(key, "is missing. Only the last layer may go without.")
        if layer.bottom is not None:
            if layer.bottom >= above:
                raise KeyMistake(key, "is not below the layer before. List layers from the top.")
            above = layer.bottom
    for name, region in deck.regions.items():
        if name == GENERAL_LEVEL:
            raise KeyMistake(f"regions.{name}", "is the word for the water level. Rename it.")
        if region.material is not None:
            _known(f"regions.{name}.material", [region.material], deck.materials, "material")


def _installable(deck: DeckTables) -> dict[str, str]:
    """The table of each thing that a stage can install."""
    tables: dict[str, str] = {}
    for table in _INSTALLABLE:
        for name in getattr(deck, table):
            if tables.setdefault(name, table) != table:
                raise KeyMistake(f"{table}.{name}", f"is also in [{tables[name]}]. Rename one.")
    return tables


def _check_stages(deck: DeckTables) -> dict[str, set[str]]:
    """Walk through the stages, and return what stands in each."""
    if not deck.stages:
        raise KeyMistake("stages", 'is missing. Add [[stages]], the first with type = "k0".')
    tables = _installable(deck)
    installed: dict[str, set[str]] = {}
    standing: set[str] = set()
    for number, stage in enumerate(deck.stages, 1):
        key = f"stages[{number}]"
        if (stage.type in INITIAL) != (number == 1):
            rule = 'must be "k0", "gravity" or "uniform" in the first stage, and in no other.'
            raise KeyMistake(f"{key}.type", rule)
        if stage.name in installed:
            raise KeyMistake(f"{key}.name", f"repeats `{stage.name}`. Give each its own name.")
        for field in ("excavate", "fill", "relax", "materials"):
            _known(f"{key}.{field}", getattr(stage, field), deck.regions, "region")
        _known(f"{key}.materials", stage.materials.values(), deck.materials, "material")
        _known(f"{key}.water", stage.water, [GENERAL_LEVEL, *deck.regions], "region")
        for field in ("install", "remove"):
            _known(f"{key}.{field}", getattr(stage, field), tables, "structure or load")
        installed[stage.name] = standing = _standing_after(deck, key, stage, standing)
    return installed


def _check_seepage(deck: DeckTables) -> None:
    seeping = [stage for stage in deck.stages if deck.seeps_in(stage.name)]
    if not seeping:
        return
    used = {layer.material for layer in deck.layers} or set(deck.materials)
    used |= {region.material for region in deck.regions.values() if region.material}
    used |= {name for stage in deck.stages for name in stage.materials.values()}
    for name in sorted(name for name in used if deck.materials[name].k is None):
        mend = f"`{seeping[0].name}` has seepage, so give the permeability in m/day."
        raise KeyMistake(f"materials.{name}.k", f"is missing. {mend}")
    number = deck.stages.index(seeping[0]) + 1
    if not any(any(stage.water.values()) for stage in deck.stages[:number]):
        raise KeyMistake(f"stages[{number}].seepage", "needs water. Give a level in `water`.")


def _standing_after(deck: DeckTables, key: str, stage: Stage, before: set[str]) -> set[str]:
    for name in sorted(set(stage.remove) - before):
        raise KeyMistake(f"{key}.remove", f"names `{name}`, which is not installed by then.")
    for name in sorted(set(stage.install) & before):
        raise KeyMistake(f"{key}.install", f"names `{name}`, which is already installed.")
    for name in sorted(set(stage.relax) & {*stage.excavate, *stage.fill}):
        raise KeyMistake(f"{key}.relax", f"names `{name}`. Excavate or fill it in a later stage.")
    _known(f"{key}.prestress", stage.prestress, deck.bars, "anchor or strut")
    for name, force in stage.prestress.items():
        if force > (capacity := deck.bars[name].capacity or force):
            raise KeyMistake(f"{key}.prestress.{name}", f"exceeds the capacity, {capacity:g} kN.")
    return (before - set(stage.remove)) | {*stage.install, *stage.prestress}


def _check_output(
    deck: DeckTables, key: str, output: OutputRequest, installed: dict[str, set[str]]
) -> None:
    quantity = output.quantity
    if quantity in OF_TESTS and quantity not in STRESSES:
        raise KeyMistake(f"{key}.quantity", f"{quantity} is a result of an element test only.")
    if quantity in STRESSES and output.point is None:
        raise KeyMistake(f"{key}.point", "is missing. Add it.")
    safety = [stage.name for stage in deck.stages if stage.type == "safety"]
    others = [name for name in installed if name not in safety]
    if quantity == "fs" and not safety:
        raise KeyMistake(key, 'needs a stage with type = "safety". Add one.')
    stage = deck.stage_of(output)
    if quantity == "fs":
        _known(f"{key}.stage", [stage], safety, "safety stage")
        return
    _known(f"{key}.stage", [stage], others, "construction stage")
    if output.since is not None:
        _known(f"{key}.since", [output.since], others[: others.index(stage)], "earlier stage")
    if quantity in OF_FLOW:
        if not deck.seeps_in(stage):
            raise KeyMistake(key, f"needs a flow. Set seepage = true in `{stage}`, or before it.")
        _known(f"{key}.of", output.of, deck.regions, "region")
        return
    if quantity == "force":
        _known(f"{key}.of", output.of, deck.bars, "anchor or strut")
    elif quantity.startswith("reaction"):
        _known(f"{key}.of", output.of, deck.displacements, "prescribed displacement")
    else:
        _known(f"{key}.of", output.of, deck.beams, "beam")
    for name in sorted(set(output.of) - installed[stage]):
        raise KeyMistake(f"{key}.of", f"names `{name}`, which is not installed in `{stage}`.")
