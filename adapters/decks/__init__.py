"""Solver decks from jinja2 templates."""

from adapters.decks.rendering import DeckTemplate as DeckTemplate
from adapters.decks.rendering import Renderer as Renderer
from adapters.decks.style import DeckStyle as DeckStyle
