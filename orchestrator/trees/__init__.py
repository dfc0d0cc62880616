"""Event and fault trees with imprecise probabilities, after You & Tonon. See docs/trees.md."""

from orchestrator.results.trees import TreeResult
from orchestrator.trees.tree import Tree

__all__ = ["Tree", "TreeResult"]
