"""Templates, read once and checked before any run, and the decks that they render."""

import posixpath
import re
import traceback
from collections.abc import Callable, Iterator, Mapping, MutableMapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jinja2 import BaseLoader, Environment, Template, TemplateSyntaxError, UndefinedError, nodes
from jinja2.meta import find_referenced_templates

from adapters.contract import Context, Value
from adapters.decks.limits import MAX_DECK, Work, work
from adapters.decks.powers import UnclearPower
from adapters.decks.sandbox import Sandbox
from adapters.decks.style import DeckStyle
from rsfem.inputs import Decoded, InputError, decode, did_you_mean, read_bytes
from rsfem.inputs.paths import is_file, normalised, posix_name

MAX_TEMPLATE = 100_000_000  # bytes
_GIVEN_BY_JINJA = frozenset(["loop", "caller", "varargs", "kwargs", "self", "super"])


@dataclass(frozen=True)
class DeckTemplate:
    """A compiled template. `name` says where it stands, for messages."""

    name: str
    template: Template
    encoding: str = "utf-8"
    mark: bytes = b""
    line_limit: int | None = None

    def text(self, parameters: Mapping[str, Value]) -> str:
        """The deck for these values."""
        template, parts, size = self.template, [], 0
        before = work.set(Work())
        try:
            context = template.new_context({**template.globals, **parameters}, shared=True)
            for part in template.root_render_func(context):
                parts.append(part)
                if (size := size + len(part)) > MAX_DECK:
                    raise ValueError(f"the deck grows past {MAX_DECK / 1e6:g} MB")
        except InputError:
            raise
        except Exception as error:  # noqa: BLE001, as a template's expression may raise anything
            raise self._explain(error, parameters) from None
        finally:
            work.reset(before)
        return "".join(parts)

    def render(self, parameters: Mapping[str, Value]) -> bytes:
        """The deck as the solver gets it."""
        return self.encode(self.text(parameters))

    def encode(self, text: str) -> bytes:
        """Rendered text in the deck's encoding, refused if the solver would cut a line."""
        if self.line_limit:
            for number, line in enumerate(text.splitlines(), 1):
                if len(line) > self.line_limit:
                    raise InputError(
                        f"{self.name}: line {number} of the rendered deck has {len(line)} "
                        f"characters, and the solver reads {self.line_limit}. Split the line."
                    )
        try:
            return self.mark + text.encode(self.encoding)
        except UnicodeEncodeError as error:
            number = text.count("\n", 0, error.start) + 1
            raise InputError(
                f"{self.name}: line {number} of the rendered deck has {text[error.start]!r}, which "
                f"{self.encoding} lacks. Replace it, or set model.encoding."
            ) from None

    def _explain(self, error: Exception, parameters: Mapping[str, Value]) -> InputError:
        place = self.name
        for frame, line in traceback.walk_tb(error.__traceback__):
            if (template := frame.f_globals.get("__jinja_template__")) and template.name:
                place = f"{template.name}, line {template.get_corresponding_lineno(line)}"
        missing = re.fullmatch(r"'(\w+)' is undefined", str(error))
        if isinstance(error, UndefinedError) and missing:
            return _undefined(place, missing[1], parameters)
        if isinstance(error, RecursionError):
            return InputError(
                f"{place}: calls nest too deeply. Do includes or macros call each other "
                "without end?"
            )
        numbers = [f"{name}={x:.6g}" for name, x in parameters.items() if isinstance(x, float)]
        at = f" (at {', '.join(numbers[:12])})" if numbers else ""
        return InputError(f"{place}: {str(error).rstrip('.') or type(error).__name__}{at}.")


class Renderer:
    """The templates of one model. Each file is read once, so later edits change nothing."""

    def __init__(self, context: Context, style: DeckStyle | None = None) -> None:
        self._context = context
        self._style = style or DeckStyle()
        self._sandbox = Sandbox(self._style, self._locate)
        self._sandbox.loader = _Loader(self._compile)
        self._files: dict[str, tuple[Decoded, nodes.Template]] = {}
        self._roots = [context.folder]
        self._places: dict[tuple[str, str], str] = {}
        self.names: set[str] = set()
        """The parameters that the templates use."""

    @property
    def sources(self) -> list[Path]:
        """Every template and included file."""
        return [self._path(name) for name in self._files]

    def load(self, source: str, key: str) -> DeckTemplate:
        """The template at `source`, which the study names under `key`."""
        name = posix_name(source)
        if not is_file(self._path(name)):
            nearby = (path.name for path in self._context.folder.glob("*.*"))
            raise InputError(
                f"{self._context.source}: {key} names `{source}`, and there is no such file in "
                f"{self._context.folder}.{did_you_mean(name, nearby)}"
            )
        self._roots.append(self._path(name).parent)
        members = self._with_includes(name, {})
        self._check_names({f"{member}, line {{}}": self._read(member)[1] for member in members})
        texts = [self._read(member)[0] for member in members]
        own = next((x for x in texts if x.mark or not x.text.isascii()), texts[0])
        if texts[0].encoding != "utf-8" or texts[0].mark or own.encoding.startswith("utf-"):
            own = texts[0]
        encoding = self._style.encoding
        template = self._sandbox.get_template(name)
        mark = b"" if encoding else texts[0].mark
        deck = DeckTemplate(name, template, encoding or own.encoding, mark, self._style.line_limit)
        deck.render(self._context.reference)
        return deck

    def inline(self, text: str, key: str) -> DeckTemplate | None:
        """A template that stands in the study itself; None if `text` has no placeholder."""
        sandbox = self._sandbox
        if sandbox.variable_start_string not in text and sandbox.block_start_string not in text:
            return None
        place = f"{self._context.source}: {key}"
        try:
            tree = sandbox.read(text, place)
            self._check_names({place: tree})
            deck = DeckTemplate(place, sandbox.from_string(tree))
        except (TemplateSyntaxError, RecursionError, SyntaxError, ValueError) as error:
            raise InputError(f"{place}: {_syntax_message(error)}") from None
        deck.text(self._context.reference)
        return deck

    def _path(self, name: str) -> Path:
        return normalised(self._context.folder / name)

    def _locate(self, included: str, parent: str | None) -> str:
        """An included file lies beside the template that names it, or beside the study."""
        parent = parent or ""
        if (included, parent) not in self._places:
            typed = included.replace("\\", "/")
            names = [posixpath.join(posixpath.dirname(parent), typed), typed]
            found = next((x for x in names if is_file(self._path(x))), None)
            if found is None:
                raise InputError(f"{parent}: it includes `{included}`, and there is no such file.")
            if not any(self._path(found).is_relative_to(root) for root in self._roots):
                raise InputError(
                    f"{parent}: it includes `{included}`, which lies outside the study's folder. "
                    "Move the file into it."
                )
            self._places[included, parent] = posixpath.normpath(found)
        return self._places[included, parent]

    def _read(self, name: str) -> tuple[Decoded, nodes.Template]:
        if name not in self._files:
            decoded = decode(read_bytes(self._path(name), MAX_TEMPLATE))
            try:
                self._files[name] = decoded, self._sandbox.read(decoded.text, name)
            except (TemplateSyntaxError, RecursionError, SyntaxError, ValueError) as error:
                raise _syntax_error(name, error) from None
        return self._files[name]

    def _compile(self, name: str) -> Template:
        sandbox = self._sandbox
        try:
            code = sandbox.compile(self._read(name)[1], name, name)
        except (TemplateSyntaxError, RecursionError, SyntaxError, ValueError) as error:
            raise _syntax_error(name, error) from None
        return Template.from_code(sandbox, code, sandbox.globals)

    def _with_includes(self, name: str, found: dict[str, None]) -> list[str]:
        """A template and all that it includes by a fixed name."""
        found[name] = None
        for included in find_referenced_templates(self._read(name)[1]):
            if included and (member := self._locate(included, name)) not in found:
                self._with_includes(member, found)
        return list(found)

    def _check_names(self, trees: Mapping[str, nodes.Template]) -> None:
        """Find misspelt names, also in branches that the reference values do not take."""
        reference = self._context.reference
        known = {*reference, *self._sandbox.globals, *_GIVEN_BY_JINJA}
        known.update(name for tree in trees.values() for name in _defined(tree))
        for place, tree in trees.items():
            for node in tree.find_all(nodes.Name):
                if node.name not in known:
                    raise _undefined(place.replace("{}", str(node.lineno)), node.name, reference)
                if node.name in reference:
                    self.names.add(node.name)


class _Loader(BaseLoader):
    def __init__(self, compile_file: Callable[[str], Template]) -> None:
        self._compile = compile_file

    def load(
        self, environment: Environment, name: str, globals: MutableMapping[str, Any] | None = None
    ) -> Template:
        return self._compile(name)


def _defined(tree: nodes.Template) -> Iterator[str]:
    """The names that a template sets, imports, or asks about before it uses them."""
    for node in tree.find_all(nodes.Node):
        match node:
            case nodes.Name(ctx="store" | "param", name=name) | nodes.Macro(name=name):
                yield name
            case nodes.Import(target=name):
                yield name
            case nodes.FromImport(names=names):
                yield from (name if isinstance(name, str) else name[1] for name in names)
            case nodes.Test(name="defined" | "undefined", node=nodes.Name(name=name)):
                yield name
            case nodes.Filter(name="default" | "d", node=nodes.Name(name=name)):
                yield name


def _undefined(place: str, name: str, known: Mapping[str, Value]) -> InputError:
    mend = did_you_mean(name, known) or " Add it to the study's constants or variables."
    return InputError(f"{place}: `{name}` is not defined.{mend}")


def _syntax_error(name: str, error: Exception) -> InputError:
    line = f", line {error.lineno}" if isinstance(error, TemplateSyntaxError) else ""
    return InputError(f"{name}{line}: {_syntax_message(error)}")


def _syntax_message(error: Exception) -> str:
    if isinstance(error, RecursionError):
        return "an expression is too long, or nests too deeply. Simplify it."
    if isinstance(error, UnclearPower):
        return error.message or ""
    if not isinstance(error, TemplateSyntaxError):
        reason = error.msg if isinstance(error, SyntaxError) else str(error)
        return f"the template cannot be compiled ({reason[:200]})."
    return (
        f"this is not a valid template ({(error.message or '').rstrip('.')[:200]}). Mend the "
        "placeholder; or, if the deck itself uses these marks, choose others with model.delimiters."
    )
