"""Fault trees in the Open-PSA Model Exchange Format: gates, house events and constant chances."""

import re
from dataclasses import dataclass, field
from typing import Any
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl, Locator

from defusedxml import DefusedXmlException
from defusedxml.expatreader import create_parser

from orchestrator.trees.tables import Event, Gate, TreeFile
from rsfem.inputs import InputError, validate

MAX_NESTING = 100
MAX_ELEMENTS = 300_000

_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_DEFINITIONS = ("define-gate", "define-basic-event", "define-house-event", "define-parameter")
_REFERENCES = ("gate", "basic-event", "house-event", "event")
_TYPES = {"and": "and", "or": "or", "atleast": "k-of-n", "not": "not", "xor": "xor"}
_NEGATED = {"nand": "and", "nor": "or", "iff": "xor"}
_NOTES = ("label", "attributes")


@dataclass
class _Element:
    tag: str
    attributes: dict[str, str]
    place: str
    children: list["_Element"] = field(default_factory=list)
    text: list[str] = field(default_factory=list)
    typed: str = ""  # the tag as it stands in the file

    def refusal(self, problem: str) -> InputError:
        return InputError(f"{self.place}: <{self.typed[:60]}> {problem}")

    def unsupported(self, *allowed: str) -> InputError:
        listed = ", ".join(f"<{tag}>" for tag in allowed)
        return self.refusal(f"is not supported. Remove it, or use one of {listed}.")

    def get(self, key: str) -> str:
        if not self.attributes.get(key):
            raise self.refusal(f'needs {key}="...". Add it.')
        return self.attributes[key]

    @property
    def content(self) -> list["_Element"]:
        return [child for child in self.children if child.tag not in _NOTES]

    @property
    def label(self) -> str:
        words = "".join(text for c in self.children if c.tag == "label" for text in c.text)
        return " ".join(words.split())[:1000]

    def only_child(self, what: str) -> "_Element":
        if len(self.content) != 1:
            name = self.get("name")[:200]
            raise self.refusal(f"`{name}` needs one {what}, and has {len(self.content)}.")
        return self.content[0]


def parse_open_psa(text: str, source: str) -> TreeFile:
    """The fault tree in `text`. An element that is not understood is refused, never skipped."""
    root = _elements(text, source)
    if root.tag != "opsa-mef":
        raise root.refusal("is not <opsa-mef>. Is this an Open-PSA file?")
    model = _Definitions(root)
    if not model.gates:
        raise InputError(f"{source}: has no <define-gate>. Is it the right file?")
    trees = [child for child in root.children if child.tag == "define-fault-tree"]
    title = root.label or " ".join(t.label or t.attributes.get("name", "") for t in trees[:1])
    return TreeFile.model_construct(title=title, gates=model.gates, events=model.events)


class _Definitions:
    def __init__(self, root: _Element) -> None:
        self.gates: dict[str, Gate] = {}
        self.events: dict[str, Event] = {}
        self._parameters: dict[str, _Element] = {}
        self._defined: dict[str, _Element] = {}
        self._unnamed = 0
        self._collect(root)
        for name, element in self._defined.items():
            if element.tag == "define-gate":
                self._gate(name, element.only_child("formula"), name, element.label)
            else:
                self._event(name, element)

    def _collect(self, container: _Element) -> None:
        for element in container.content:
            if element.tag in _CONTAINERS:
                self._collect(element)
                continue
            if element.tag not in _DEFINITIONS:
                raise element.unsupported(*_CONTAINERS, *_DEFINITIONS)
            known = self._parameters if element.tag == "define-parameter" else self._defined
            if (name := element.get("name")) in known:
                raise element.refusal(f"`{name[:200]}` is defined twice. Remove or rename one.")
            known[name] = element

    def _event(self, name: str, element: _Element) -> None:
        if element.tag == "define-basic-event":
            chance = self._number(element.only_child("probability"))
        else:  # a house event is false unless it says otherwise
            chance = _truth(element.only_child("<constant>")) if element.content else 0.0
        data = {"probability": chance, "label": element.label}
        self.events[name] = validate(Event, data, element.place, name)

    def _number(self, element: _Element) -> float:
        if element.tag == "parameter":
            if (name := element.get("name")) not in self._parameters:
                raise element.refusal(f"`{name[:200]}` is not defined in this file. Add it.")
            element = self._parameters[name].only_child("value")
        if element.tag not in ("float", "int"):
            raise element.unsupported("float", "int")
        _refuse_children(element)
        try:
            return float(element.get("value").replace(",", "."))
        except ValueError:
            raise element.refusal(f"has `{element.get('value')[:60]}`. Give a number.") from None

    def _gate(self, name: str, formula: _Element, owner: str, label: str = "") -> None:
        data: dict[str, Any] = {"label": label, "type": _TYPES.get(formula.tag, "or")}
        if formula.tag in _NEGATED:
            plain = _Element(_NEGATED[formula.tag], {}, formula.place, formula.children)
            data |= {"type": "not", "inputs": [self._input(plain, owner)]}
        elif formula.tag in _TYPES:
            data["inputs"] = [self._input(child, owner) for child in formula.content]
        elif formula.tag in (*_REFERENCES, "constant"):
            data["inputs"] = [self._input(formula, owner)]
        else:
            raise formula.unsupported(*_TYPES, *_NEGATED, *_REFERENCES, "constant")
        if formula.tag == "atleast":
            count, typed = len(data["inputs"]), formula.get("min")
            if not (re.fullmatch("[0-9]{1,9}", typed) and 1 <= int(typed) <= count):
                raise formula.refusal(f'has min="{typed[:20]}". Give 1 to {count}, its inputs.')
            data["k"] = int(typed)
        self.gates[name] = validate(Gate, data, formula.place, name)

    def _input(self, element: _Element, owner: str) -> str:
        """The name of an input. A nested formula becomes a gate that is named after its owner."""
        if element.tag in _REFERENCES:
            _refuse_children(element)
            if (name := element.get("name")) not in self._defined:
                raise element.refusal(f"`{name[:200]}` is not defined in this file. Add it.")
            if element.tag != "event" and self._defined[name].tag != f"define-{element.tag}":
                raise element.refusal(f"`{name}` has a <{self._defined[name].tag}>. Mend one.")
            return name
        self._unnamed += 1
        while (name := f"{owner[:150]}/{self._unnamed}") in self._defined:
            self._unnamed += 1
        if element.tag == "constant":
            self.events[name] = validate(Event, {"probability": _truth(element)}, element.place)
        else:
            self._gate(name, element, owner)
        return name


def _truth(element: _Element) -> float:
    if element.tag != "constant":
        raise element.unsupported("constant")
    _refuse_children(element)
    if (value := element.get("value").lower()) not in ("true", "false", "1", "0"):
        raise element.refusal(f"has `{value[:60]}`. Give true or false.")
    return float(value in ("true", "1"))


def _refuse_children(element: _Element) -> None:
    for child in element.content:
        raise child.refusal(f"is not supported inside <{element.tag}>. Remove it.")


class _ElementBuilder(ContentHandler):
    """Builds the elements with their line numbers, and stops as soon as a limit is passed."""

    def __init__(self, source: str, locator: Locator) -> None:
        super().__init__()
        self.open = [_Element("", {}, source)]
        self._source, self._lines, self._count = source, locator, 0

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        place = f"{self._source}, line {self._lines.getLineNumber()}"
        values = {key.lower(): value.strip() for key, value in attrs.items()}
        element = _Element(name.rpartition(":")[2].lower(), values, place, typed=name)
        self._count += 1
        if len(self.open) > MAX_NESTING:
            raise element.refusal(f"is nested more than {MAX_NESTING} deep. Use named gates.")
        if self._count > MAX_ELEMENTS:
            raise element.refusal(
                f"is past the limit of {MAX_ELEMENTS:,} elements. Split the tree."
            )
        self.open[-1].children.append(element)
        self.open.append(element)

    def endElement(self, name: str) -> None:
        self.open.pop()

    def characters(self, content: str) -> None:
        if self.open[-1].tag == "label":
            self.open[-1].text.append(content)


def _elements(text: str, source: str) -> _Element:
    parser = create_parser()
    reader = _ElementBuilder(source, parser)
    parser.setContentHandler(reader)
    # The text is decoded already, and an editor may have left the declared encoding behind.
    text = re.sub(r"\A\s*<\?xml\s[^>]*>", lambda found: "\n" * found[0].count("\n"), text)
    try:
        parser.feed(text.encode("utf-8", "replace"))
        parser.close()
    except SAXParseException as error:
        raise InputError(
            f"{source}, line {error.getLineNumber()}: this is not valid XML "
            f"({error.getMessage()}). Check the tags and quotes there."
        ) from None
    except DefusedXmlException:
        raise InputError(
            f"{source}: declares entities or an external DTD, which are not read, for safety. "
            "Remove the <!DOCTYPE> and write the values out."
        ) from None
    return reader.open[0].children[0]
