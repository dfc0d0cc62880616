"""The shape of a tree: its top, and an order to solve it in. Nothing here recurses."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from rsfem.inputs import InputError, did_you_mean, listed

MAX_PARTS = 50_000
MAX_DEPTH = 10_000

Children = Mapping[str, Sequence[str]]  # a name that is no key is a leaf


def walk(children: Children, top: str) -> Iterator[tuple[str, str]]:
    """Depth first: ("enter", name) and ("leave", name) once each, ("again", name) after that."""
    seen = {top}
    stack = [(top, iter(children.get(top, ())))]
    yield "enter", top
    while stack:
        child = next(stack[-1][1], None)
        if child is None:
            yield "leave", stack.pop()[0]
        elif child in seen:
            yield "again", child
        else:
            seen.add(child)
            stack.append((child, iter(children.get(child, ()))))
            yield "enter", child


def bottom_up(children: Children, top: str) -> list[str]:
    """Everything under `top`, each name after its children.

    >>> bottom_up({"top": ["a", "g"], "g": ["a", "b"]}, "top")
    ['a', 'b', 'g', 'top']
    """
    return [name for step, name in walk(children, top) if step == "leave"]


def check_shape(
    children: Children, leaves: Collection[str], top: str | None, source: str, noun: str
) -> str:
    """Refuse missing names, loops and oversized trees, and return the top. `noun` is "gate"."""
    if len(children) + len(leaves) > MAX_PARTS:
        raise InputError(f"{source}: has more than {MAX_PARTS:,} parts. Split the tree.")
    for parent, names in children.items():
        for name in (name for name in names if name not in children and name not in leaves):
            hint = did_you_mean(name, [*children, *leaves]) if len(children) < 2000 else ""
            raise InputError(
                f"{source}: {noun} `{parent}` names `{name}`, which is not defined.{hint}"
            )
    _refuse_loops_and_depth(children, source, noun)
    if top is not None:
        if top not in children:
            raise InputError(
                f"{source}: the top `{top}` is no {noun}.{did_you_mean(top, children)}"
            )
        return top
    used = {name for names in children.values() for name in names}
    tops = [name for name in children if name not in used]
    if len(tops) > 1:
        raise InputError(
            f"{source}: {len(tops)} {noun}s could be the top, as nothing leads to them: "
            f"{listed(tops)}. Connect them, or choose one with `top` in a TOML file or with --top."
        )
    return tops[0]


def _refuse_loops_and_depth(children: Children, source: str, noun: str) -> None:
    path: dict[str, None] = {}
    height: dict[str, int] = {}
    for step, name in walk({**children, "": list(children)}, ""):  # no real name is empty
        if step == "enter":
            path[name] = None
        elif step == "leave":
            del path[name]
            height[name] = max((height[child] + 1 for child in children.get(name, ())), default=0)
            if height[name] > MAX_DEPTH:
                raise InputError(
                    f"{source}: the tree is more than {MAX_DEPTH:,} levels deep below {noun} "
                    f"`{name}`. Merge {noun}s, or split the tree."
                )
        elif name in path:
            loop = list(path)[list(path).index(name) :]
            shown = " -> ".join([*loop, name] if len(loop) <= 10 else [*loop[:10], "...", name])
            raise InputError(f"{source}: the {noun}s form a loop: {shown}. Remove one link.")
