"""Tables of a user's file as frozen pydantic models, with errors that give file, key and mend."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

from rsfem.inputs.errors import InputError, did_you_mean

MAX_LISTED = 8


def _not_a_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false.")
    return value


Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_not_a_flag)]
Positive = Annotated[float, Field(allow_inf_nan=False, gt=0), BeforeValidator(_not_a_flag)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_not_a_flag)]


class KeyMistake(ValueError):
    """For a table's validator: the mistake lies in `key`. The message continues the key's name.

    `KeyMistake("masses", "add up to 0.9, not 1.")` reads
    "study.toml: variables.phi.masses add up to 0.9, not 1." A plain ValueError continues the
    name of the table or field being validated.
    """

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def with_subject(error: ValueError, default: str = "it") -> str:
    """A validator's message, after the key that it continues or else after `default`."""
    return f"{error.key if isinstance(error, KeyMistake) else default} {error}"


class Table(BaseModel):
    """A table with fixed keys. Keys and keywords match in any letter case; others are refused."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _spell_as_declared(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        table: dict[str, Any] = {}
        for typed, value in data.items():
            key = _declared(str(typed), list(fields))
            if key not in fields:
                raise KeyMistake(key, f"is not a known key.{did_you_mean(key, fields)}")
            if key in table:
                raise KeyMistake(key, "is given twice, in different spellings. Remove one.")
            if isinstance(value, str):
                value = _declared(value, list(_keywords(fields[key].annotation)))
            table[key] = value
        return table


def _declared(typed: str, names: Sequence[str]) -> str:
    """The one name that `typed` spells apart from case, spaces and dashes; else `typed`."""
    if typed in names:
        return typed
    matches = [name for name in names if _fold(name) == _fold(typed)]
    return matches[0] if len(matches) == 1 else typed


def _fold(word: str) -> str:
    return word.strip().casefold().replace("-", "_").replace(" ", "_")


def _keywords(annotation: object) -> Iterator[str]:
    for argument in get_args(annotation):
        if get_origin(annotation) is Literal:
            yield from [argument] if isinstance(argument, str) else []
        else:
            yield from _keywords(argument)


T = TypeVar("T", bound=BaseModel)


def validate(model: type[T], data: object, source: str, key: str = "") -> T:
    """`data` as a `model`. `source` names the file, and `key` where the table stands in it."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        lines = dict.fromkeys(_describe(item, data, key) for item in error.errors())
        raise InputError("\n".join(f"{source}: {x}" for x in list(lines)[:MAX_LISTED])) from None


_KINDS = {
    "float": "a number",
    "int": "a whole number",
    "string": "text in quotes",
    "bool": "true or false",
    "finite": "a finite number",
    "tuple": "a list in square brackets",
    "list": "a list in square brackets",
    "dict": "a table",
    "model": "a table",
}


def _describe(error: ErrorDetails, data: object, prefix: str) -> str:
    kind, context = error["type"], error.get("ctx", {})
    place = _place(error["loc"], data, prefix, missing=kind == "missing")
    given = repr(error["input"])[:60]
    if kind == "value_error":
        if isinstance(context["error"], KeyMistake):
            place = f"{place}.{context['error'].key}".lstrip(".")
        return f"{place or 'the file'} {context['error']}"
    place = place or "the file"
    if kind == "missing":
        return f"{place} is missing. Add it."
    if kind == "literal_error":
        return f"{place} is {given}. Choose {context['expected']}."
    if kind in ("too_short", "too_long"):
        limit = context.get("min_length", context.get("max_length"))
        side = "at least" if kind == "too_short" else "at most"
        return f"{place} needs {side} {limit} item(s), and has {context['actual_length']}."
    if (wanted := _KINDS.get(kind.split("_")[0])) and kind.endswith(("type", "ing", "ber", "oat")):
        mend = " Use a decimal point." if kind == "float_parsing" and "," in given else ""
        return f"{place} must be {wanted}, not {given}.{mend}"
    message = error["msg"].replace("Input should", "must").replace("String should", "must")
    return f"{place} {message}, not {given}."


def _place(location: Sequence[int | str], data: object, place: str, *, missing: bool) -> str:
    """The key's path as typed, without pydantic's labels of union members. Lists count from 1."""
    for depth, step in enumerate(location, 1):
        last = missing and depth == len(location)
        if isinstance(step, int):
            data = data[step] if isinstance(data, list | tuple) and step < len(data) else None
            place += f"[{step + 1}]"
        elif isinstance(data, Mapping):
            key = _declared(step, [str(name) for name in data])
            if key in data or last:
                data, place = data.get(key), f"{place}.{key}".lstrip(".")
    return place
