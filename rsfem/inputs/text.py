"""Text in the encodings that Windows editors and solvers write."""

import codecs
import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from rsfem.inputs.errors import InputError

MAX_BYTES = 10_000_000
_MARKS = (  # UTF-32's little-endian mark starts with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# What Windows writes outside Western Europe, and then what DOS and older Macs wrote.
_CODE_PAGES = (
    *("cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp1255", "cp1256", "cp874"),
    *("cp932", "gbk", "cp949", "cp950", "cp850", "cp866", "mac_roman"),
)
ENCODING_ADVICE = (
    "If letters look garbled, save the file as UTF-8, or name its code page in the study: "
    '{ file = "...", encoding = "cp1251" }.'
)


@dataclass(frozen=True)
class Decoded:
    """`mark + text.encode(encoding)` gives the bytes back. Line ends are untouched."""

    text: str
    encoding: str
    mark: bytes = b""


def decode(data: bytes) -> Decoded:
    """Decode by the byte-order mark, else as UTF-16, UTF-8 or cp1252, whichever fits.

    >>> decode("Süd".encode("cp1252")).text
    'Süd'
    """
    mark, declared = next(((m, name) for m, name in _MARKS if data.startswith(m)), (b"", None))
    body = data[len(mark) :]
    for encoding in (declared or _unmarked_utf16(body) or "utf-8", "cp1252"):
        try:
            return Decoded(body.decode(encoding), encoding, mark)
        except UnicodeDecodeError:
            continue
    return Decoded(body.decode("latin-1"), "latin-1", mark)


def known_encoding(name: str) -> str:
    """`name`, if it is that of a text encoding. A ValueError continues the key's name."""
    try:
        "a".encode(name).decode(name)
    except (LookupError, ValueError):
        raise ValueError(
            f'is `{name[:40]}`, which is no encoding. Give one such as "utf-8" or "cp1251".'
        ) from None
    return name


def decode_file(path: Path, data: bytes, encoding: str | None) -> Decoded:
    """As `decode`, but in the `encoding` that the user names. A byte-order mark overrules it."""
    if encoding is None or data.startswith(tuple(mark for mark, _ in _MARKS)):
        return decode(data)
    try:
        return Decoded(data.decode(encoding), encoding)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{path}, line {line}: is not in {encoding}. Correct `encoding` in the study, or "
            "remove that key and save the file as UTF-8."
        ) from None


def code_page_with(data: bytes, names: Iterable[str]) -> tuple[str, str] | None:
    """A code page in which `data` holds a word of these names that it lacks in cp1252; the word.

    >>> code_page_with("Ił;22".encode("cp1250"), ["Ił_phi"])
    ('cp1250', 'Ił')
    """
    western = data.decode("cp1252", "replace").casefold()
    words = sorted({word for name in names for word in re.findall(r"[^\W\d_]{2,}", name)})
    missing = [word for word in words if not word.isascii() and word.casefold() not in western]
    for page in _CODE_PAGES if missing else ():
        text = data.decode(page, "replace").casefold()
        if found := [word for word in missing if word.casefold() in text]:
            return page, found[0]
    return None


def _unmarked_utf16(data: bytes) -> str | None:
    """Mostly-ASCII UTF-16 has a NUL in every second byte, and next to none in the others."""
    even, odd = data[0:4000:2], data[1:4000:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.6 * len(high) and low.count(0) < 0.2 * len(low):
            return encoding
    return None


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    """A user's file, refused if it is missing, unreadable or larger than `limit` bytes."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        with path.open("rb") as file:
            data = file.read(min(limit, path.stat().st_size or limit) + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check its name and folder.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({reason}). Check its name and rights.") from None
    if len(data) > limit:
        raise InputError(
            f"{path}: larger than the limit of {limit / 1e6:g} MB. Is it the right file?"
        )
    return data


def read_text(path: Path, limit: int = MAX_BYTES) -> str:
    """A user's text file, with every kind of line end turned into a newline."""
    return decode(read_bytes(path, limit)).text.replace("\r\n", "\n").replace("\r", "\n")


def input_digest(path: Path) -> str:
    """The SHA-256 of a user's file, as a result's provenance lists it."""
    return hashlib.sha256(read_bytes(path)).hexdigest()
