"""The names of the files that Python code writes, as far as its text shows them."""

import ast
import re
from collections import defaultdict
from collections.abc import Iterator

_WRITING_MODE = re.compile(r"[wax][bt+]*")
_WRITES_ITSELF = ("write_text", "write_bytes", "touch")
_WRITES_ARGUMENT = re.compile(r"save.*|to_(csv|excel|json|pickle)|FileHandler")


def written_strings(source: str) -> set[str]:
    """The strings that go into the paths of outputs, directly or through variables.

    >>> written_strings('LOG = HERE / "calls.txt"; open(LOG, "a"); open(HERE / "k.txt")')
    {'calls.txt'}
    """
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError, RecursionError):
        return set()
    values = defaultdict(list)
    for assignment in (x for x in nodes if isinstance(x, ast.Assign)):
        for target in (x for x in assignment.targets if isinstance(x, ast.Name)):
            values[target.id].append(assignment.value)
    strings = set()
    paths = [path for x in nodes if isinstance(x, ast.Call) for path in _targets(x)]
    for node in (node for path in paths for node in ast.walk(path)):
        if isinstance(node, ast.Name):
            paths += values.pop(node.id, [])
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            strings.add(node.value)
    return strings


def _targets(call: ast.Call) -> Iterator[ast.expr]:
    owner = [call.func.value] if isinstance(call.func, ast.Attribute) else []
    name = getattr(call.func, "attr", None) or getattr(call.func, "id", "")
    if name in _WRITES_ITSELF:
        yield from owner
    elif _WRITES_ARGUMENT.fullmatch(str(name)):
        yield from call.args[:1]
    elif name in ("open", "File"):
        for at, mode in enumerate([*call.args, *(x.value for x in call.keywords)]):
            if isinstance(mode, ast.Constant) and _WRITING_MODE.fullmatch(str(mode.value)):
                yield from call.args[:1] if at else owner
