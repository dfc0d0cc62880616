"""A solver's output file as clean text, which may be far larger than the memory."""

import codecs
import os
import re
import tempfile
import weakref
from collections.abc import Callable, Hashable, Iterator
from pathlib import Path
from typing import IO, TypeVar, cast

from adapters.outputs.numbers import Unreadable
from adapters.outputs.patterns import Match, Pattern
from rsfem.inputs import decode

PIECE = 2_000_000  # bytes read at a time from a file that is too large to keep
OVERLAP = 100_000  # characters; in such a file, no match or line is longer
MAX_WHOLE = 500_000_000  # bytes of a format that cannot be read piece by piece
TAIL = 8000  # characters at the end that show how the last number should look

_T = TypeVar("_T")
_WIDE = re.compile(r"(?:[^\0]\0){4,}+")
_CONTROL = re.compile(r"\x1b\[[0-9;]*m|\x1a|\ufeff")


class Listing:
    """Text with plain newlines, and without NULs, form feeds or colour codes."""

    def __init__(self, source: bytes | Path) -> None:
        self._source = source
        self._text: str | None = None
        self._paged: str | None = None  # with its form feeds
        self._tail: str | None = None
        self._made: dict[Hashable, object] = {}

    @property
    def data(self) -> bytes:
        """All the bytes, for formats that must be read as a whole."""
        if isinstance(self._source, bytes):
            return self._source
        if self._source.stat().st_size > MAX_WHOLE:
            raise Unreadable(f"the file is larger than the limit of {MAX_WHOLE / 1e6:g} MB.")
        return self._source.read_bytes()

    @property
    def text(self) -> str:
        if self._text is None:
            self._text = _without_feeds(self._with_feeds())
        return self._text

    def _with_feeds(self) -> str:
        if self._paged is None:
            data = self.data
            plain = data.isascii() and b"\0" not in data
            self._paged = _clean(data.decode() if plain else decode(data).text)
        return self._paged

    def matches(self, pattern: Pattern) -> Iterator[Match]:
        """Every match, in order."""
        if isinstance(self._source, bytes):
            return pattern.finditer(self.text)
        return self._matches_by_piece(pattern)

    def passages(self) -> Iterator[str]:
        """The text in pieces of whole lines, in which a form feed is a line of its own."""
        if isinstance(self._source, bytes):
            return iter(self.once("passages", lambda: list(self._passages())))
        return self._passages()

    def _passages(self) -> Iterator[str]:
        rest = ""
        for piece in self._pieces():
            if "\f" in piece:
                piece = piece.replace("\n\f", "\f").replace("\f\n", "\f").replace("\f", "\n\f\n")
            whole, end, rest = (rest + piece).rpartition("\n")
            if end:
                yield whole + end
            rest = rest[:OVERLAP]
        if rest:
            yield rest

    @property
    def tail(self) -> str:
        """The last lines."""
        if self._tail is None:
            self._tail = ""
            for piece in self._pieces():
                self._tail = (self._tail + piece[-TAIL:])[-TAIL:]
            self._tail = _without_feeds(self._tail)
        return self._tail

    def once(self, key: Hashable, make: Callable[[], _T]) -> _T:
        """What `make` gives, worked out once for all the outputs that ask by this key."""
        if key not in self._made:
            self._made[key] = make()
        return cast(_T, self._made[key])

    def keep(self, text: str) -> "str | Callable[[], str]":
        """A part of the text, or for a file too large for the memory a way to get it back."""
        if isinstance(self._source, bytes) or len(text) < TAIL:
            return text
        spool = self.once("spool", self._open_spool)
        start, size = spool.seek(0, os.SEEK_END), spool.write(text.encode(errors="replace"))

        def fetch() -> str:
            spool.seek(start)
            return spool.read(size).decode()

        return fetch

    def _open_spool(self) -> IO[bytes]:
        spool = tempfile.TemporaryFile()  # noqa: SIM115 - it lasts as long as the listing
        weakref.finalize(self, spool.close)
        return spool

    def _matches_by_piece(self, pattern: Pattern) -> Iterator[Match]:
        window, position = "", 0
        for piece in self._pieces():
            window += _without_feeds(piece)
            limit = len(window) - OVERLAP  # a match that starts later may be cut short
            for found in pattern.finditer(window, position):
                if found.start() >= limit:
                    break
                position = found.end()
                yield found
            position = max(position, limit)
            context = max(position - 1000, 0)  # for `^` and look-behinds
            window, position = window[context:], position - context
        yield from pattern.finditer(window, position)

    def _pieces(self) -> Iterator[str]:
        if isinstance(self._source, bytes):
            text = self._with_feeds()
            yield from (text[at : at + PIECE] for at in range(0, len(text), PIECE))
            return
        with self._source.open("rb") as file:
            start = decode(file.read(4000))
            file.seek(len(start.mark))
            wide = start.encoding.startswith(("utf-16", "utf-32"))
            decoder, held = codecs.getincrementaldecoder(start.encoding)("replace"), ""
            while data := file.read(PIECE):
                # Narrow text is cut at a line end, so that each piece can be decoded by itself.
                text = decoder.decode(data) if wide else _narrow(data + file.readline(OVERLAP))
                text, held = held + text.removesuffix("\r"), "\r" if text.endswith("\r") else ""
                yield _clean(text)


def _narrow(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def _clean(text: str) -> str:
    if "\0" in text:
        text = _WIDE.sub(lambda found: found[0][::2], text)  # UTF-16 amid narrow text
        text = re.sub(r"(?<=[0-9])\0++(?=[-+.0-9])", " ", text).replace("\0", "")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\x1b" in text or "\x1a" in text or "\ufeff" in text:
        text = _CONTROL.sub("", text)
    return text


def _without_feeds(text: str) -> str:
    return re.sub(r"(?m)^\f+|\f+$", "", text).replace("\f", "\n") if "\f" in text else text
