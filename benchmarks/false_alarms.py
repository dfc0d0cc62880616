"""How many of CalculiX's own static test decks raise a doubt, though they run cleanly.

    python benchmarks/false_alarms.py [--timeout 10] [--keep FOLDER]

Needs ccx and Debian's package calculix-ccx-test. Each deck is run once, and its evidence is judged
with the preset and without any check. A run is clean if it exits with 0, prints "Job finished" and
no *ERROR. With --keep, a second start takes the evidence from that folder and runs nothing.
"""

import argparse
import gzip
import pickle
import re
import tempfile
from collections import Counter
from pathlib import Path

from adapters.contract import CONSOLE, Context, Evidence, Site, Solver, Status
from adapters.registry import build_model

DECKS = Path("/usr/share/doc/calculix-ccx-test/examples/test")


def models(folder: Path, job: str, timeout: float) -> dict[str, Solver]:
    table = {
        "command": ["ccx", "-i", job],
        "templates": {f"{job}.inp": "deck.j2"},
        "timeout": timeout,
        "outputs": {"cpus": {"regex": r"Using up to (\d+) cpu", "pick": "first"}},
    }
    kinds = {"with the preset": table | {"preset": "calculix"}, "without checks": table}
    return {name: build_model(x, Context(job, folder, {})) for name, x in kinds.items()}


def evidence_of(solver: Solver, folder: Path) -> Evidence:
    kept = folder / "evidence.pickle"
    if not kept.exists():
        with tempfile.TemporaryDirectory() as work:
            evidence, _ = solver.run(solver.prepare({}), Site(Path(work, "run"), "benchmark"))
        kept.write_bytes(pickle.dumps(evidence))
    return pickle.loads(kept.read_bytes())


def is_clean(evidence: Evidence) -> bool:
    console = evidence.files.get(CONSOLE, b"")
    ended = not (evidence.fault or evidence.exit_code)
    return ended and b"Job finished" in console and b"*ERROR" not in console


def count(home: Path, timeout: float) -> Counter[str]:
    counts = Counter[str]()
    for file in sorted(DECKS.glob("*.inp*")):
        deck = gzip.decompress(file.read_bytes()) if file.suffix == ".gz" else file.read_bytes()
        if not re.search(rb"(?im)^\*static", deck):
            continue
        job = file.name.partition(".inp")[0]
        (folder := home / job).mkdir(parents=True, exist_ok=True)
        (folder / "deck.j2").write_bytes(deck)
        solvers = models(folder, job, timeout)
        evidence = evidence_of(solvers["with the preset"], folder)
        counts["static decks"] += 1
        counts["run cleanly"] += is_clean(evidence)
        for name, solver in solvers.items():
            if is_clean(evidence):
                outcome = solver.judge(evidence)
                counts[f"{name}: in doubt"] += bool(outcome.doubts)
                counts[f"{name}: an error"] += outcome.status is Status.ERROR
                for text in filter(None, [outcome.message, *(x.text for x in outcome.doubts)]):
                    print(f"{job}, {name}: {text.splitlines()[0]}")
            solver.close()
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--timeout", type=float, default=10, help="seconds for each deck")
    parser.add_argument("--keep", type=Path)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        counts = count((options.keep or Path(scratch)).absolute(), options.timeout)
    for name, number in counts.items():
        print(f"{name}: {number}")


if __name__ == "__main__":
    main()
