"""What is proposed for one run's result file must read the same thing from other runs' files.

Each writer takes a `Run` and returns the text, and the numbers that a user might point at.
"""

import json
import math
import random

import pytest

from adapters.outputs import Output
from adapters.outputs.listing import Listing
from adapters.wrapping.proposal import propose

NODES = (1, 2, 3, 7, 11, 12, 25, 104)
NODE = 3  # no peak comes near it


class Run:
    """A load that rises in `steps` increments, on a beam whose largest value moves along it."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.steps = self.random.randint(4, 14)
        self.size = 10 ** self.random.uniform(-1, 1.5)
        self.peak_at = self.random.uniform(3.6, 6.4)
        self.times = [(n / self.steps) ** 1.3 for n in range(1, self.steps + 1)]

    def field(self, time, factor=1.0):
        shape = (math.exp(-(((n - self.peak_at) / 3) ** 2)) for n in range(len(NODES)))
        return {node: self.size * factor * time * x for node, x in zip(NODES, shape, strict=True)}

    def history(self):
        """A damped swing about a settled value."""
        times = [0.05 * n for n in range(1, 8 * self.steps + 1)]
        swing = (1 - math.exp(-t) * math.cos(self.peak_at * t) for t in times)
        return [(t, self.size * x) for t, x in zip(times, swing, strict=True)]

    def other(self):
        return self.random.uniform(-9, 9) * 10 ** self.random.randint(-2, 1)


def of_field(field, spec):
    meant = {"node": field[NODE], "peak": max(field.values(), key=abs)}
    return {name: format(value, spec) for name, value in meant.items()}


def of_history(values, spec):
    return {"peak": format(max(values, key=abs), spec), "last": format(values[-1], spec)}


def calculix_dat(run):
    text = ""
    for time in run.times:
        for what, factor in (("displacements (vx,vy,vz)", -1), ("forces (fx,fy,fz)", 50)):
            text += f"\n {what} for set NALL and time {time:14.7E}\n\n"
            for node, x in run.field(time, factor).items():
                text += f"{node:10}{run.other():14.6E}{x:14.6E}{0:14.6E}\n"
    return text, of_field(run.field(1, -1), ".6E")


def calculix_frd(run):
    text = "    1C\n    1UUSER\n    2C" + f"{8:30}{1:38}\n"
    text += "".join(f" -1{n:10}{n / 4:12.5E}{0:12.5E}{0:12.5E}\n" for n in NODES) + " -3\n"
    for step, time in enumerate(run.times, 1):
        for what, letter, factor in (("DISP", "D", -1), ("FORC", "F", 50)):
            text += f"    1PSTEP{step:26}{step:12}{1:12}\n  100CL{100 + step:5}{time:12.5E}{8:12}\n"
            text += f" -4  {what}        4    1\n"
            text += "".join(f" -5  {letter}{n}          1    2    {n}    0\n" for n in (1, 2, 3))
            text += " -5  ALL         1    2    0    0    1ALL\n"
            for node, x in run.field(time, factor).items():
                text += f" -1{node:10}{run.other():12.5E}{x:12.5E}{0:12.5E}\n"
            text += " -3\n"
    return text + " 9999\n", of_field(run.field(1, -1), ".5E")


def abaqus_dat(run):
    text = "   Abaqus 2023      Date 01-Feb-2024   Time 10:11:12\n"
    for step, time in enumerate(run.times, 1):
        text += f"\n\n{'INCREMENT':>40}{step:6} SUMMARY\n\n"
        text += f" STEP TIME COMPLETED {time:10.3f}    ,  TOTAL TIME COMPLETED {time:10.3f}\n\n"
        text += f"{'N O D E   O U T P U T':>60}\n\n"
        for name, factor in (("WALL", 1), ("SURFACE", 3)):
            text += (
                f"\n   THE FOLLOWING TABLE IS PRINTED FOR NODES BELONGING TO NODE SET {name}\n\n"
            )
            text += "       NODE FOOT-  U1             U2\n            NOTE\n\n"
            field = run.field(time, factor)
            text += "".join(f"{n:11}{x:18.4E}{run.other():15.4E}\n" for n, x in field.items())
            top = max(field, key=field.get)
            text += f"\n MAXIMUM{field[top]:21.4E}{9:15.4E}\n AT NODE{top:21}{1:15}\n"
    return text + "\n THE ANALYSIS HAS BEEN COMPLETED\n", of_field(run.field(1), ".4E")


def nastran_f06(run):
    text, page = "", 0
    for case, factor in ((1, 1), (2, 3)):
        for title, scale in (("D I S P L A C E M E N T", 1), ("L O A D", 70)):
            for number, (node, x) in enumerate(run.field(1, factor * scale).items()):
                if number % (3 + run.steps % 3) == 0:
                    page += 1
                    text += f"1    WALL      MARCH  3, 2024  MSC Nastran   PAGE {page:5}\n\n"
                    text += f"0{'SUBCASE':>70} {case}\n\n{title:>50}   V E C T O R\n\n"
                    text += "      POINT ID.   TYPE          T1             T2\n"
                text += f"{node:14}      G   {run.other():15.6E}{x:15.6E}\n"
    return text, {"node": format(run.field(1, 3)[NODE], ".6E")}


def ansys_listing(run):
    text = ""
    for step, time in enumerate(run.times, 1):
        text += "\n PRINT U    NODAL SOLUTION PER NODE\n\n"
        text += "  ***** POST1 NODAL DEGREE OF FREEDOM LISTING *****\n\n"
        text += (
            f"  LOAD STEP=     1  SUBSTEP={step:6}\n   TIME={time:10.4f}      LOAD CASE=   0\n\n"
        )
        text += "    NODE       UX           UY\n"
        field = run.field(time, -1)
        text += "".join(f"{n:8}{run.other():13.5E}{x:13.5E}\n" for n, x in field.items())
        text += f"\n MAXIMUM ABSOLUTE VALUES\n NODE {1:10}{2:13}\n VALUE  {9:13.5E}{-99:13.5E}\n"
    return text, of_field(run.field(1, -1), ".5E")


def recorder(run):
    rows = run.history()
    text = "".join(f"{t:g} {run.other():g} {x:g}\n" for t, x in rows)
    return text, of_history([x for _, x in rows], "g")


def one_column(run):
    values = [-x for _, x in run.history()]
    return "".join(f"{x!r}\n" for x in values), of_history(values, "")


def numbered_steps(run):
    values = [x for _, x in run.history()]
    rows = "".join(f"{n:5}{run.other():10.3f}{x:12.6f}\n" for n, x in enumerate(values, 1))
    return f"Results\n step      load           u\n{rows}\nDone.\n", of_history(values, ".6f")


def profiles(run):
    text = ""
    for step, time in enumerate(run.times, 1):
        text += f"Increment {step}\n   depth      moment\n"
        field = run.field(1.5 - time).values()
        text += "".join(f"{n / 2:8.2f}{x:12.6f}\n" for n, x in enumerate(field)) + "\n"
    return text, {"peak": f"{max(field):.6f}", "depth": f"{list(field)[2]:.6f}"}


def csv_history(run):
    rows = run.history()
    text = "".join(f"{t:.2f},{x:.6f},{run.other():.3f}\n" for t, x in rows)
    return "time [s],u [m],F\n" + text, of_history([x for _, x in rows], ".6f")


def csv_german(run):
    text, meant = csv_history(run)
    return text.replace(",", ";").replace(".", ","), meant


def csv_by_step_and_node(run):
    rows = [(n, *pair) for n, time in enumerate(run.times, 1) for pair in run.field(time).items()]
    text = "".join(f"{step},{node},{x:.6f}\n" for step, node, x in rows)
    return "step,node,u\n" + text, of_field(run.field(1), ".6f")


def table_by_time_and_node(run):
    rows = [(time, *pair) for time in run.times for pair in run.field(time).items()]
    text = "".join(f"{time:.4f} {node} {x:.6f}\n" for time, node, x in rows)
    return "# time node u\n" + text, of_field(run.field(1), ".6f")


def iterations(run):
    sign = -1 if run.steps % 2 else 1  # from above, or from below
    values = [1 + run.size * (1 + sign * 0.7**n) for n in range(1, run.steps)]
    rows = "".join(f"{n:4}{x:12.6f}{run.other():11.2e}\n" for n, x in enumerate(values, 1))
    return f"iter          FS   residual\n{rows}", {"last": f"{values[-1]:.6f}"}


def console(run):
    text = "Solver 2.1, started 12.03.2024\n"
    for step, time in enumerate(run.times, 1):
        text += "WARNING: step cut back\n" * (run.random.random() < 0.3)
        text += f"Step {step}: converged after {run.random.randint(2, 30)} iterations\n"
        for node, x in run.field(time).items():
            text += f"  node {node}: ux={run.other():.3g}, uy={x:.6g}\n"
    field = run.field(1, 7)
    top = max(field, key=field.get)
    text += f"max moment at node {top} = {field[top]:.4f} kNm\n"
    return text, {"node": f"{run.field(1)[NODE]:.6g}", "summary": f"{field[top]:.4f}"}


def stamped_log(run):
    rows, day = run.history(), run.random.choice(["Mon", "Tue", "Wed"])
    stamps = (f"{day} 10:{run.random.randint(10, 59)}:07 INFO" for _ in rows)
    text = "".join(
        f"{x} t = {t:.2f} s, u = {u:.6f} m\n" for x, (t, u) in zip(stamps, rows, strict=True)
    )
    return text, of_history([u for _, u in rows], ".6f")


def sections(run):
    values = {name: f"{run.size * n:.4f}" for n, name in enumerate(["Wall", "Strut", "Slab"], 1)}
    names = ["Prop"] * (run.steps % 2) + list(values)
    text = "".join(f"{x}\n  min = -1.0\n  max = {values.get(x, 0.5)}\n" for x in names)
    return text, values


def json_steps(run):
    rows = [(round(t, 2), round(x, 6)) for t, x in run.history()]
    steps = [{"t": t, "u": [round(run.other(), 3), x]} for t, x in rows]
    return json.dumps({"ok": True, "steps": steps}), of_history([x for _, x in rows], "")


def json_fields(run):
    steps = [{"u": {str(n): round(x, 6) for n, x in run.field(t).items()}} for t in run.times]
    return json.dumps(steps, indent=1), of_field(steps[-1]["u"] | {NODE: steps[-1]["u"]["3"]}, "")


def xml(run):
    text = ""
    for step, time in enumerate(run.times):
        nodes = "".join(f'  <node id="{n}" u="{x:.6f}"/>\n' for n, x in run.field(time).items())
        text += f'<step n="{step}">\n{nodes}</step>\n'
    return text, of_field(run.field(1), ".6f")


def trial_factors(run):
    values = [1 + 0.1 * run.size * (1 + (-0.5) ** n) for n in range(run.steps)]
    text = "".join(f"factor {x:.6f} {'un' * (n % 2)}stable\n" for n, x in enumerate(values))
    return text, {"last": f"{values[-1]:.6f}"}


def paged_history(run):
    text, rows = "", run.history()
    for number, (time, x) in enumerate(rows):
        if number % 12 == 0:
            text += f"\f PROGRAM DYN    PAGE {number // 12 + 1}\n\n    TIME       DISPL\n"
        text += f"{time:8.3f}{x:12.6f}\n"
    return text, of_history([x for _, x in rows], ".6f")


def piles(run):
    rows = "".join(f"P{n:<4}{x:12.5f}\n" for n, x in run.field(1).items())
    return f"pile   N\n{rows}", of_field(run.field(1), ".5f")


def after_a_count(run):
    values = [f"{1 + run.size * (1 + 0.5**n):.6f}" for n in range(run.steps)]
    rows = "".join(f"{n:3}  {x}\n" for n, x in enumerate(values, 1))
    return f"elements {100 * run.steps}\n{rows}", {"last": values[-1]}


def anchored_wall(run):
    moments = [f"{x:.4f}" for x in run.field(1).values()]
    rows = [f"{z:8.2f}{x:>12}\n" for z, x in zip((0, 1, 2, 3, 4, 5, 5, 6), moments, strict=True)]
    rows.insert(6, "    Anchor level\n")
    return "WALL FORCES\n   Depth      Moment\n" + "".join(rows), {"peak": max(moments, key=float)}


def pile_group(run):
    text, moments = "PILE FORCES\n", []
    for pile in (1, 2):
        moments += (own := [f"{x:.4f}" for x in run.field(1, run.random.uniform(1, 2)).values()])
        text += f" Pile {pile}\n   z           M\n"
        text += "".join(f"{z:4}{x:>12}\n" for z, x in enumerate(own))
    return text, {"peak": max(moments, key=float)}


def ranked_surfaces(run):
    factors = sorted(f"{run.random.uniform(1, 2):.4f}" for _ in range(4))
    surfaces = run.random.sample(range(100, 200), 4)
    rows = "".join(f"{n:8}{x:>10}\n" for n, x in zip(surfaces, factors, strict=True))
    return f"Most critical surfaces\n Surface       FoS\n{rows}", {"least": factors[0]}


def strength_reduction(run):
    factors = [f"{1 + 0.05 * n:.3f}" for n in range(run.steps + 1)]
    states = ["ok"] * run.steps + ["failed"]
    rows = "".join(f"{n + 1:5}{x:>8}   {states[n]}\n" for n, x in enumerate(factors))
    return f" step     SRF   status\n{rows}", {"last stable": factors[-2]}


def strength_reduction_csv(run):
    text, meant = strength_reduction(run)
    return "".join(",".join(line.split()) + "\n" for line in text.splitlines()), meant


WRITERS = {
    "b.csv": [strength_reduction_csv],
    "b.out": [anchored_wall, pile_group, ranked_surfaces, strength_reduction],
    "a.dat": [calculix_dat, abaqus_dat],
    "a.frd": [calculix_frd],
    "a.f06": [nastran_f06],
    "a.out": [ansys_listing, recorder, one_column, numbered_steps, profiles, iterations],
    "a.txt": [table_by_time_and_node, paged_history, xml, piles, after_a_count],
    "a.log": [console, stamped_log, sections, trial_factors],
    "a.csv": [csv_history, csv_german, csv_by_step_and_node],
    "a.json": [json_steps, json_fields],
}


@pytest.mark.parametrize(
    ("name", "writer"), [(name, writer) for name in WRITERS for writer in WRITERS[name]]
)
@pytest.mark.parametrize("seed", range(3))
def test_the_number_that_is_meant_is_read_in_other_runs(tmp_path, name, writer, seed):
    text, meant = writer(Run(seed))
    (tmp_path / name).write_text(text, encoding="utf-8")
    for what, number in meant.items():
        output = Output.model_validate(propose(tmp_path / name, name, number).keys)
        for other_text, other in map(writer, map(Run, range(10, 18))):
            assert output.read(Listing(other_text.encode())) == float(other[what]), output
