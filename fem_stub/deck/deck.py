"""The whole deck."""

import os
from pathlib import Path
from typing import Self

from pydantic import PrivateAttr, model_validator

from fem_stub.deck.references import check_references
from fem_stub.deck.tables import DeckTables
from rsfem.inputs import parse_toml, read_toml, validate


class Deck(DeckTables):
    """A staged plane-strain analysis, or an element test."""

    _source: str = PrivateAttr("deck")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a deck from its file.

        Parameters
        ----------
        path
            A TOML file with the tables of docs/fe-deck.md.

        Returns
        -------
        Deck
            Validated, and not yet meshed.

        Raises
        ------
        InputError
            If the file cannot be read or has a mistake.
        """
        return cls._from_tables(read_toml(Path(path)), str(path))

    @classmethod
    def parse(cls, text: str, source: str = "deck") -> Self:
        """Read a deck from text.

        Parameters
        ----------
        text
            TOML with the tables of docs/fe-deck.md.
        source
            The deck's name in messages.

        Returns
        -------
        Deck
            Validated, and not yet meshed.

        Raises
        ------
        InputError
            If the text has a mistake.
        """
        return cls._from_tables(parse_toml(text, source), source)

    @classmethod
    def _from_tables(cls, tables: object, source: str) -> Self:
        deck = validate(cls, tables, source)
        deck._source = source
        return deck

    @property
    def source(self) -> str:
        """The deck's name in messages."""
        return self._source

    def refined(self) -> Self:
        """The same deck with half the mesh size and half the steps.

        Returns
        -------
        Deck
            Its `solver.refinement` is one higher.
        """
        solver = self.solver.model_copy(update={"refinement": self.solver.refinement + 1})
        return self.model_copy(update={"solver": solver})

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_references(self)
        return self
