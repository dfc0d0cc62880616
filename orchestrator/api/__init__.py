"""Studies, trees and their results, as users hold them."""

from orchestrator.api.result import Interrupted, Result
from orchestrator.api.study import Study
from orchestrator.api.sweeps import DesignResult, SweepResult
from orchestrator.api.tree import Tree, TreeResult

__all__ = ["DesignResult", "Interrupted", "Result", "Study", "SweepResult", "Tree", "TreeResult"]
