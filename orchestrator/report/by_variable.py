"""What a result says of each variable, for a spreadsheet: Sobol indices and partial factors."""

from collections.abc import Iterator
from pathlib import Path

from orchestrator.report.spreadsheet import as_columns, write_spreadsheet
from orchestrator.results.analysis import AnalysisRecord
from orchestrator.scheduling.progress import notify


def entries(result: AnalysisRecord) -> Iterator[tuple[str, str, str, dict[str, object]]]:
    """The kind of response, its name, a variable, and the fields under their names in the JSON."""
    for kind, items in ("limit state", result.limit_states), ("output", result.outputs):
        for name, item in items.items():
            for variable, value in (getattr(item, "design_values", None) or {}).items():
                yield kind, name, variable, vars(value)
            if sobol := getattr(item, "sobol", None):
                for variable, first in sobol.first.items():
                    fields = {"first": first, "total": sobol.total[variable]}
                    yield kind, name, variable, fields | {"rough": sobol.is_rough}


def write_by_variable(result: AnalysisRecord, path: Path) -> None:
    """A row for each response and variable. The doubts go along, as the file may travel alone."""
    rows = []
    for kind, name, variable, fields in entries(result):
        own = (x for x in result.doubts if kind == "output" or name in x.limit_states)
        row = {"kind": kind, "response": name, "variable": variable, **fields}
        if "alpha" in fields:
            row["design_beta"] = getattr(result.limit_states[name], "design_beta", None)
        rows.append(row | {"doubts": ", ".join(sorted({x.code for x in own if not x.accepted}))})
    if rows:
        write_spreadsheet(path, as_columns(rows), sheet="variables")
        notify(f"Wrote {len(rows)} rows to {path}")
    else:
        notify(f"{path} was not written: this result has no Sobol indices and no design values.")
