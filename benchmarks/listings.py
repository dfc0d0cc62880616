"""What it costs to read one and ten outputs from a table of 100,000 rows, beside numpy.loadtxt.

    python benchmarks/listings.py

Times are of the processor, from the file's bytes to the values, and the best of five.
"""

import io
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from adapters.outputs import Output
from adapters.outputs.listing import Listing

ROWS = 100_000
PAGE = 50  # rows
REPEATS = 5
NAMES = ["ux", "uy", "uz"]
PICKS = ["max", "min", "absmax", "last"]


def seconds(*tasks: Callable[[], object]) -> list[float]:
    """The tasks take turns, so that a busy spell of the machine slows them alike."""
    times = np.empty((REPEATS, len(tasks)))
    for repeat, task in np.ndindex(times.shape):
        start = time.process_time()
        tasks[task]()
        times[repeat, task] = time.process_time() - start
    return list(times.min(axis=0))


def read(data: bytes, outputs: list[Output]) -> list[float]:
    listing = Listing(data)
    return [output.read(listing) for output in outputs]


def load(text: str, delimiter: str | None) -> object:
    return np.loadtxt(io.StringIO(text), delimiter=delimiter)


def main() -> None:
    values = np.random.default_rng(1).normal(size=(ROWS, 3)).tolist()
    rows = [f"{n:10}{x:14.5E}{y:14.5E}{z:14.5E}\n" for n, (x, y, z) in enumerate(values, 1)]
    plain = "".join(rows)
    header = f"displacements\n\n{'Node Label':>10}" + "".join(f"{x:>14}" for x in NAMES) + "\n"
    paged = "".join(
        f"\fPAGE {at // PAGE + 1}\n{header}{''.join(rows[at : at + PAGE])}"
        for at in range(0, ROWS, PAGE)
    )
    csv = "".join(",".join(row.split()) + "\n" for row in rows)
    after = {"after": "displacements"}
    by_row = [{"row": 9000 * n + 1, "column": n % 3 + 2} for n in range(10)]
    by_pick = [{"pick": PICKS[n // 3], "column": n % 3 + 2} for n in range(10)]
    named_row, named_pick = (
        [keys | {"column": NAMES[n % 3]} for n, keys in enumerate(some)]
        for some in (by_row, by_pick)
    )
    cases = [
        ("`row`", header + plain, after, by_row),
        ("`pick`", header + plain, after, by_pick),
        ("named column, `row`", header + plain, after, named_row),
        ("named column, `pick`", header + plain, after, named_pick),
        ("CSV, `row`", "node,ux,uy,uz\n" + csv, {}, named_row),
        ("CSV, `pick`", "node,ux,uy,uz\n" + csv, {}, named_pick),
        ("2,000 pages, `row`", paged, after, named_row),
        ("2,000 pages, `pick`", paged, after, named_pick),
    ]
    print("| Outputs by | One | Ten | `loadtxt` | Ten / one | Ten / `loadtxt` |")
    for name, text, common, keys in cases:
        outputs, data = [Output.model_validate(common | x) for x in keys], text.encode()
        one, ten, peer = seconds(
            partial(read, data, outputs[:1]),
            partial(read, data, outputs),
            partial(load, *((csv, ",") if "CSV" in name else (plain, None))),
        )
        times = " | ".join(f"{1000 * x:.0f} ms" for x in (one, ten, peer))
        print(f"| {name} | {times} | {ten / one:.2f} | {ten / peer:.1f} |", flush=True)


if __name__ == "__main__":
    main()
