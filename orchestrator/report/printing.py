"""Plain tables in the terminal. It imports no study code, so that `rsfem solve` starts fast."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table


def console() -> Console:
    """Users' text is printed as it is, and a pipe gets whole lines."""
    plain = Console(markup=False, highlight=False, emoji=False)
    if not plain.is_terminal:
        plain.width = 200
    return plain


def cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.6g}" if value - value == 0 else "-"
    return "-" if value is None else str(value)


def print_table(
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    caption: str = "",
    text_columns: Sequence[int] = (0,),
) -> None:
    """Text is aligned left, and numbers right. An empty table prints nothing."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for index, title in enumerate(header):
        table.add_column(
            title, justify="left" if index in text_columns else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*map(cell, row))
    if table.row_count:
        console().print(f"\n{caption}" if caption else "", table)
