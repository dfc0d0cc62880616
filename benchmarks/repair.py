"""What `rsfem repair` saves of a small cache in which one bit is flipped.

    python benchmarks/repair.py

The caches are the tests' small one of format 1, and the same runs written anew in today's format.
"""

import random
import tempfile
from contextlib import suppress
from pathlib import Path

from orchestrator.store.cache import Cache
from orchestrator.store.merging import Merger
from orchestrator.store.repair import repair
from orchestrator.store.run import ALL_FILES, FORMAT, UNREAD, Run
from orchestrator.store.writer import Writer
from rsfem import InputError

FLIPS = 240
FORMAT_1 = Path(__file__).parents[1] / "tests/orchestrator/store/format_1/cache/runs.h5"


def is_right(run: Run, cache: Cache, whole: Cache) -> bool:
    """A run may have lost parameters, its files or its outcome, but nothing may have changed."""
    (original,) = whole.entries(run.solver, run.key)
    return (
        run.parameters.items() <= original.parameters.items()
        and (run.reader == UNREAD or run.outcome == original.outcome)
        and (
            ALL_FILES in run.dropped or cache.evidence(run).files == whole.evidence(original).files
        )
    )


def measure(whole: Cache, folder: Path) -> str:
    data, rng, damaged = whole.path.read_bytes(), random.Random(0), folder / "damaged.h5"
    opened = saved = wrong = 0
    for _ in range(FLIPS):
        copy = bytearray(data)
        copy[rng.randrange(len(data))] ^= 1 << rng.randrange(8)
        damaged.write_bytes(copy)
        with suppress(InputError), Cache(damaged):
            opened += 1
        saved += repair(damaged, folder / "new.h5").saved
        with Cache(folder / "new.h5") as cache:
            wrong += sum(not is_right(run, cache, whole) for run in cache)
    share = saved / FLIPS / len(list(whole))
    return f"{FLIPS - opened} of {FLIPS} refused; {share:.1%} of the runs saved; {wrong} wrong"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Cache(FORMAT_1, journals=[]) as old:
        print("format 1:", measure(old, Path(folder)))
        store = Writer(Path(folder, "runs.h5"))
        Merger().take_in(store, old)
        store.close()
        with Cache(store.path) as new:
            print(f"format {FORMAT}:", measure(new, Path(folder)))


if __name__ == "__main__":
    main()
