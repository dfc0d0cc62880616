"""The short tables that `rsfem tree` prints. The report shows the same ones."""

from orchestrator.report.page import Marked, PageTable, verdict_cell
from orchestrator.report.rounding import counted, down, number, percent, up
from orchestrator.report.terminal import print_block
from orchestrator.results.trees import SolvedTree, TreeAnswer

_DIGITS = 6


def estimates(result: SolvedTree) -> dict[str, TreeAnswer]:
    """The tree's answers, under the names that a reader sees."""
    top = f"P({result.top_name})" if result.kind == "fault-tree" else "P(failure)"
    found = {top: result.top}
    if result.consequence:
        unit = f" [{result.unit}]" if result.unit else ""
        found[f"expected consequence{unit}"] = result.consequence
    return found | {f"P(class {name})": estimate for name, estimate in result.classes.items()}


def answer_table(result: SolvedTree) -> PageTable:
    rows: list[list[str | Marked]] = [
        [
            name,
            down(x.lower, _DIGITS),
            up(x.upper, _DIGITS),
            number(x.precise, _DIGITS),
            number(x.acceptable, _DIGITS),
            verdict_cell(x.verdict),
        ]
        for name, x in estimates(result).items()
    ]
    return PageTable(["", "lower", "upper", "precise", "acceptable", "verdict"], rows)


def imprecision_table(result: SolvedTree, count: int) -> PageTable:
    rows = [
        [x.event, number(x.at), down(x.lower), up(x.upper), percent(x.narrowing)]
        for x in result.imprecision[:count]
    ]
    return PageTable(
        ["costliest imprecision", "if known to be", "lower", "upper", "narrower by"], rows
    )


def description(result: SolvedTree) -> str:
    sizes = {"gate": result.gates, "event": result.events, "node": result.nodes}
    counts = " and ".join(counted(len(parts), noun) for noun, parts in sizes.items() if parts)
    quality = "exact" if result.exact else "outer"
    return f"{result.kind.replace('-', ' ').capitalize()} of {counts}; {quality} bounds."


def print_tree(result: SolvedTree) -> None:
    print(result.title or result.file.stem)
    print(description(result) + ("" if result.complete else " The result is INCOMPLETE."))
    tables = [answer_table(result), imprecision_table(result, 5)]
    if len(result.nodes) == 1:
        branches = result.nodes[result.top_name].branches
        rows = [[name, down(b.lower), up(b.upper)] for name, b in branches.items()]
        tables.append(PageTable(["branch", "lower", "upper"], rows))
    for table in tables:
        print_block(table, len(table.rows))
