"""How opening a cache and replaying it grows from 10,000 to 100,000 runs, and its memory.

    python benchmarks/replay.py

The caches are made by real runs of a one-line awk solver, which takes a few minutes. Each replay
is a process of its own, and its CPU time is taken after the imports. Needs awk; not for Windows.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from orchestrator import Study


def write_study(folder: Path, variables: int) -> None:
    """Ten distinct interval ends for each variable."""
    names = [f"x{i}" for i in range(variables)]
    deck = " ".join(f"{{{{ {name} }}}}" for name in names)
    (folder / "deck.j2").write_text(deck + "\n", encoding="utf-8")
    command = ["awk", '{ for (i = 1; i <= NF; i++) s += i * $i; print "y =", s }', "deck"]
    intervals = [[i, i + 1] for i in range(0, 10, 2)]
    lines = [
        f"model.command = {json.dumps(command)}",
        'model.templates.deck = "deck.j2"',
        r"model.outputs.y.regex = 'y = (\S+)'",
        *(f"variables.{name}.intervals = {intervals}" for name in names),
        'limit_states.g = "y - 30"',
        'analysis.strategy = "vertex"',
    ]
    (folder / "study.toml").write_text("\n".join(lines), encoding="utf-8")


def replay(folder: str) -> None:
    study = Study.load(folder)
    study.with_analysis(max_runs=1).replay(out=Path(folder) / "empty")  # the late imports
    start = time.process_time()
    result = study.replay()
    seconds = time.process_time() - start
    assert result.complete
    unit = 1e6 if sys.platform == "darwin" else 1e6 / 1024
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit
    print(json.dumps([result.runs.cached, seconds, megabytes]))


def output_of(*arguments: str) -> bytes:
    return subprocess.run([sys.executable, *arguments], capture_output=True, check=True).stdout


def main() -> None:
    times = []
    for variables in (4, 5):
        with tempfile.TemporaryDirectory() as folder:
            write_study(Path(folder), variables)
            output_of("-m", "orchestrator", "run", folder, "--no-report")
            runs, seconds, megabytes = min(
                json.loads(output_of(__file__, folder)) for _ in range(5)
            )
            size = (Path(folder) / "results" / "runs.h5").stat().st_size / 1e6
        print(
            f"{runs:,} runs: {seconds:.2f} s, {megabytes:.0f} MB of memory, {size:.0f} MB on disk"
        )
        times.append(seconds)
    print(f"ratio {times[1] / times[0]:.1f}")


if __name__ == "__main__":
    replay(sys.argv[1]) if sys.argv[1:] else main()
