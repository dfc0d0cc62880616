"""A solver's output file as clean text, which may be far larger than the memory."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from adapters.outputs.numbers import Unreadable
from adapters.outputs.patterns import Match, Pattern
from rsfem.inputs import decode

PIECE = 2_000_000  # bytes read at a time from a file that is too large to keep
OVERLAP = 100_000  # characters; in such a file, no match or line is longer
MAX_WHOLE = 500_000_000  # bytes of a format that cannot be read piece by piece

_WIDE = re.compile(r"(?:[^\0]\0){4,}+")
_CONTROL = re.compile(r"\x1b\[[0-9;]*m|\x1a|\ufeff")


class Listing:
    """Text with plain newlines, and without NULs, form feeds or colour codes."""

    def __init__(self, source: bytes | Path) -> None:
        self._source = source
        self._text: str | None = None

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
            data = self.data
            plain = data.isascii() and b"\0" not in data
            self._text = _clean(data.decode() if plain else decode(data).text)
        return self._text

    def matches(self, pattern: Pattern) -> Iterator[Match]:
        """Every match, in order."""
        if isinstance(self._source, bytes):
            return pattern.finditer(self.text)
        return self._matches_by_piece(pattern)

    def lines(self) -> Iterator[str]:
        rest = ""
        for piece in self._pieces():
            *whole, rest = (rest + piece).split("\n")
            yield from whole
            rest = rest[:OVERLAP]
        if rest:
            yield rest

    def _matches_by_piece(self, pattern: Pattern) -> Iterator[Match]:
        window, position = "", 0
        for piece in self._pieces():
            window += piece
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
            yield from (self.text[at : at + PIECE] for at in range(0, len(self.text), PIECE))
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
    if "\f" in text:
        text = re.sub(r"(?m)^\f+|\f+$", "", text).replace("\f", "\n")
    if "\x1b" in text or "\x1a" in text or "\ufeff" in text:
        text = _CONTROL.sub("", text)
    return text
