"""The names that a table's variables get.

A label may be spelt in several ways, such as `phi` or `phi_eff` for φ'. The study's own spelling
is taken where it has one, and else the first. A spelling that two labels share goes to the one
that leaves nothing out for it, or else to neither.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import product

from orchestrator.study.importers.tables.headings import Heading
from orchestrator.study.importers.tables.numbers import FOOTNOTE_MARK
from orchestrator.study.importers.tables.sheet import Sheet, SheetRow
from rsfem.inputs.text import ENCODING_ADVICE

_PRIME = re.compile("['`\u00b4\u2018\u2019\u2032\u02b9\u02bc]")
# `Friction angle φ` may go by its symbol; `tan φ` may not.
_PROPERTY = re.compile(
    r"(?i:.*(?:angle|winkel|cohesion|kohäsion|weight|wichte|modul|modulus|strength|festigkeit"
    r"|ratio|zahl|content|gehalt|density|dichte|permeability|beiwert|auftrieb)),? (\S{1,6})"
)
# What other alphabets and UTF-8 look like in cp1252: words of accented letters only, or signs
# inside a word. A program that cannot save a letter writes `?`.
_GARBLED = re.compile(
    r"(?<![A-Za-z])[À-ÖØ-öø-ÿ]{3,}|^[À-ÖÙ-öù-ÿ](?![^\W\d_])|[ÂÃÎÏÐÑ][\xa0-¿ƒ†]"
    r"|[a-z][¡-©«-¯¶\xb8-¿]+[a-z]|^\?|\ufffd"
)
# Letter case tells symbols apart, as `E` from `e` and `Qmax` from `qmax`, but not words.
_WORD = re.compile(r"[^\W\d_]{5,}|(?i:^(?:phi|psi|rho|tau|beta)(?![^\W_]))")


@lru_cache(maxsize=4096)
def as_name(label: str) -> str:
    """A label in letters, digits and `_`.

    >>> as_name("Clayey silt 1 φ'")
    'Clayey_silt_1_phi'
    """
    spelt = "".join(_spelt_out(letter) for letter in _PRIME.sub(" ", label))
    return re.sub(r"\W+", "_", spelt).strip("_")


def _spelt_out(letter: str) -> str:
    description = unicodedata.name(unicodedata.normalize("NFKC", letter)[0], "")
    greek = re.fullmatch(r"GREEK SMALL LETTER (\w+)", description)
    return greek[1].lower().replace("lamda", "lambda") if greek else letter


def _run_together(name: str) -> str:
    return re.sub(r"(?<!\d)_|_(?!\d)", "", unicodedata.normalize("NFKC", as_name(name)))


def _key(name: str) -> str:
    return _WORD.sub(lambda word: word[0].casefold(), name)


def loosely(name: str) -> str:
    """What names have in common that differ in letter case, `_` and umlauts only."""
    umlauts = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
    return _run_together(name).casefold().translate(umlauts)


@dataclass(frozen=True)
class Label:
    """A layer or a quantity, as a table names it."""

    text: str
    full: str  # the spelling that leaves nothing out
    spellings: tuple[str, ...]
    short: frozenset[str] = frozenset()  # the spellings that drop a prime or a remark
    is_layer: bool = False

    @cached_property
    def key(self) -> str:
        """The same for labels that mean the same."""
        return loosely(self.full) if self.is_layer and len(self.full) > 2 else _key(self.full)

    @property
    def is_primed(self) -> bool:
        return bool(_PRIME.search(self.text))

    def also(self, others: Iterable[str]) -> "Label":
        return replace(self, spellings=tuple(dict.fromkeys((*self.spellings, *others))))


NO_LAYER = Label("", "", ("",))


@lru_cache(maxsize=4096)
def quantity_label(heading: Heading) -> Label:
    """A prime, which marks an effective value, is dropped or spelt `_eff`."""
    whole = f"{heading.label} {heading.remark}".strip()
    symbol = _PROPERTY.fullmatch(whole) or _PROPERTY.fullmatch(heading.label)
    texts = [heading.label, whole, heading.with_unit, symbol[1] if symbol else ""]
    spellings = [as_name(x) for text in texts if text for x in (text, _PRIME.sub(" eff ", text))]
    short = {as_name(x) for x in texts if _PRIME.search(x) or x == heading.label != whole}
    label = Label(whole, as_name(_PRIME.sub(" eff ", whole)), (), frozenset(short))
    return label.also([*spellings, label.full, *[heading.label] * heading.label.isidentifier()])


@lru_cache(maxsize=4096)
def layer_label(text: str, heading: str = "") -> Label:
    """A name cannot start with a digit, so layer `2a` is `layer_2a`."""
    text = re.sub(FOOTNOTE_MARK + "$", "", text).strip()
    name = as_name(text)
    if not name[:1].isdigit():
        return Label(text, name, (name,), is_layer=True)
    prefixes = ("layer", as_name(heading) or "layer", "schicht", "L", "S")
    words = re.findall(r"^\d\w?(?:_\d+)*_(\D.*)", name)  # `2a Clay` may go by `Clay`
    label = Label(text, f"layer_{name}", (), is_layer=True)
    return label.also([*(f"{x}_{name}" for x in prefixes), name, *words])


def check_label(sheet: Sheet, row: SheetRow, column: int, label: Label) -> None:
    """Refuse a label that makes no name."""
    garbled = _GARBLED.search(label.text)
    if garbled and (sheet.code_page_assumed or garbled[0] in "?\ufffd"):
        raise sheet.mistake(row, column, f"`{label.text}` looks garbled. {ENCODING_ADVICE}")
    if not label.full[:1].isalpha():
        message = f"`{label.text}` makes no name. Give one that starts with a letter."
        raise sheet.mistake(row, column, message)


@dataclass(frozen=True)
class Vocabulary:
    """The names that a study uses."""

    known: Collection[str]  # in its formulas and under [variables]
    model_words: Callable[[], Collection[str]] = frozenset  # in its decks and scripts

    @cached_property
    def _alike(self) -> dict[str, list[str]]:
        alike: dict[str, list[str]] = {}
        for name in self.known:
            alike.setdefault(loosely(name), []).append(name)
        return alike

    @cached_property
    def _in_model(self) -> Collection[str]:
        return self.model_words()

    def spelling(self, candidates: Sequence[str], strict: Collection[str] = ()) -> str | None:
        """The study's spelling of the first candidate that it uses.

        Those whose loose form is in `strict` must match letter for letter.
        """
        for name in candidates:
            alike = self._alike.get(loose := loosely(name), [])
            if name in alike:
                return name
            if len(alike) == 1 and loose not in strict:
                return alike[0]
            if name.isidentifier() and name in self._in_model:
                return name
        return None

    def uses(self, layers: Iterable[Label], quantity: Label) -> bool:
        return any(self.spelling(_candidates(layer, quantity)) for layer in layers)

    def names(
        self, pairs: Iterable[tuple[Label, Label]], quantities: Iterable[Label] = ()
    ) -> dict[tuple[str, str], str]:
        """A name for each layer and quantity, by their keys. `quantities` may add unused ones."""
        pairs = list(pairs)
        layers = _unshared(layer for layer, _ in pairs)
        own = _unshared([*(quantity for _, quantity in pairs), *quantities])
        keys = dict.fromkeys((layer.key, quantity.key) for layer, quantity in pairs)
        candidates = {key: _candidates(layers[key[0]], own[key[1]]) for key in keys}
        exact = Counter(name for names in candidates.values() for name in set(names))
        loose = Counter(x for names in candidates.values() for x in set(map(loosely, names)))
        strict = {name for name, count in loose.items() if count > 1}
        return {
            key: self.spelling([first, *(x for x in others if exact[x] == 1)], strict) or first
            for key, (first, *others) in candidates.items()
        }


def _candidates(layer: Label, quantity: Label) -> list[str]:
    pairs = list(product(layer.spellings, quantity.spellings))
    ordered = [*pairs, *(pair[::-1] for pair in pairs)]
    return list(dict.fromkeys("_".join(filter(None, pair)) for pair in ordered))


def _unshared(labels: Iterable[Label]) -> dict[str, Label]:
    distinct: dict[str, Label] = {}
    for label in labels:
        distinct.setdefault(label.key, label)
    claims: dict[str, dict[str, int]] = {}  # on each spelling, how strong each label's is
    for key, label in distinct.items():
        for x in label.spellings:
            strength = 2 if x == label.full else int(x not in label.short)
            rivals = claims.setdefault(_key(_run_together(x)), {})
            rivals[key] = max(strength, rivals.get(key, 0))

    def owns(key: str, spelling: str) -> bool:
        rivals = claims[_key(_run_together(spelling))]
        strongest = all(other == key or x < rivals[key] for other, x in rivals.items())
        return strongest or spelling == distinct[key].full

    return {
        key: replace(label, spellings=tuple(x for x in label.spellings if owns(key, x)))
        for key, label in distinct.items()
    }
