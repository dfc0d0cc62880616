"""Listings with known values in many layouts, and the outputs that are asked of them."""

import random
from collections import Counter
from dataclasses import dataclass, field
from itertools import chain

from adapters.outputs import Output
from adapters.outputs.listing import Listing
from adapters.outputs.numbers import Unreadable

HEADINGS = [
    ["U1", "U2", "U3", "UR1"],
    ["U.U1", "U.U2", "U.U3", "U.Mag"],
    ["ux [mm]", "uy [mm]", "uz [mm]", "u [mm]"],
    ["Axial force", "Shear force", "Moment y", "Moment z"],
]
FORMATS = ["{:.6E}", "{:.4e}", "{:.3f}", "{:.5g}", "{:.1f}"]
DAMAGE = ["********", "NaN", ""]


@dataclass
class Case:
    """`asked` holds an output's keys and its value, or None if it has none."""

    text: str
    asked: list = field(default_factory=list)
    traits: list = field(default_factory=list)


def questions(labels, cells, names, common, *, offset=2):
    """Each way to ask for a value. `cells` has a number, or None, for each row and column."""
    for at, name in enumerate(names):
        values = [row[at] for row in cells]
        for column in filter(None, (name, at + offset)):
            keys = common | {"column": column}
            whole = None not in values
            yield keys | {"pick": "max"}, max(values) if whole else None
            yield keys | {"pick": "absmax"}, max(map(abs, values)) if whole else None
            yield keys | {"line": -1}, values[-1]
            yield keys | {"line": len(values) - 1}, values[-2]
            for row in (0, len(values) // 2, -1):
                yield keys | {"row": labels[row]}, values[row]


def outcomes(case):
    """For each output: "read", "refused", "withheld" if it has no value, or "wrong"."""
    listing = Listing(case.text.encode())
    for keys, value in case.asked:
        try:
            found = Output.model_validate(keys).read(listing)
        except Unreadable as error:
            yield "withheld" if value is None else "refused", keys, str(error)
        else:
            yield "read" if found == value else "wrong", keys, f"{found} for {value}"


def tally(cases):
    return Counter(outcome for case in cases for outcome, _, _ in outcomes(case))


def _values(rng, rows, columns, style):
    text = [
        [style.format(rng.uniform(-1, 1) * 10 ** rng.randint(0, 3)) for _ in range(columns)]
        for _ in range(rows)
    ]
    return text, [[float(x) for x in row] for row in text]


def _labels(rng, rows, traits):
    if "named rows" in traits:
        return [f"strut{chr(65 + n)}" for n in range(rows)]
    return sorted(rng.sample(range(1, 400), rows)) if rng.random() < 0.5 else [*range(1, rows + 1)]


def _traits(rng, chances):
    return [name for name, chance in chances.items() if rng.random() < chance]


def with_blanks(seed):
    """A table in fixed columns, or with single blanks, bars or tabs between its cells."""
    rng = random.Random(seed)
    traits = _traits(
        rng,
        {"units": 0.3, "rule": 0.4, "pages": 0.4, "summary": 0.4, "warning": 0.2, "damage": 0.25}
        | {"next table": 0.6, "named rows": 0.15, "footnotes": 0.15, "caption": 0.3},
    )
    rows, width = rng.randint(4, 12), rng.randint(2, 4)
    names, labels = rng.choice(HEADINGS)[:width], _labels(rng, rows, traits)
    text, values = _values(rng, rows, width, rng.choice(FORMATS))
    setting = rng.choice(["fixed"] * 5 + ["bars", "tabs", "single"])
    size, heads, cells = rng.randint(15, 20), rng.choice("<>^"), rng.choice(">>><")
    traits += [setting, heads, cells]
    notes = [rng.choice(["", "", "OR"]) for _ in labels] if "footnotes" in traits else None

    def line(row, side=cells, note=""):
        row = [row[0], *([note] if notes and setting == "fixed" else []), *row[1:]]
        if setting in ("tabs", "single"):
            return ("\t" if setting == "tabs" else " ").join(map(str, row))
        padded = [f"{x!s:{side}{size}}" for x in row]
        return "| " + " | ".join(padded) + " |" if setting == "bars" else " " + "".join(padded)

    if "damage" in traits:
        row, column = rng.randrange(rows), rng.randrange(width)
        text[row][column], values[row][column] = rng.choice(DAMAGE), None
    header = [line([rng.choice(["Node", "Node Label", "POINT ID."]), *names], heads, "NOTE")]
    header += [line(["[-]", *["[kN]"] * width], heads)] * ("units" in traits)
    header += [rng.choice(["-" * 60, "", "=" * 60])] * ("rule" in traits)
    title = ["  RESULTS AT NODES", *[" Step 2"] * ("caption" in traits), *[""] * rng.randint(0, 1)]
    body = [[line([x, *text[n]], note=notes[n] if notes else "")] for n, x in enumerate(labels)]
    if "pages" in traits:
        top = rng.choice(
            [
                ["1" + " " * 30 + "MARCH  3, 2021  SOLVER  1/02/20   PAGE     8", ""],
                ["", "\fSOLVER 2024   12.03.2024   Seite 2", ""],
                ["\f"],
                ["", "Page 2 of 3", ""],
            ]
        )
        again = rng.choice([[], header, title + header])
        body[rng.randint(1, rows - 2)] += top + again
    if "warning" in traits:
        warning = rng.choice([" *** WARNING: 2 elements are distorted", "Note: step 3 was cut"])
        body[rng.randint(0, rows - 2)] += rng.choice([[warning], ["", warning, ""]])
    below = []
    if "summary" in traits:
        below += rng.choice([[], [""], ["-" * 60]])
        below += [line([rng.choice(["MAXIMUM", "Total"]), *["99999.5"] * width])]
        below += [line(["AT NODE", *[77777] * width])] * ("named rows" not in traits)
    if "next table" in traits:
        below += ["", "  REACTIONS", "", line(["Node", *(f"RF{n}" for n in range(width))], heads)]
        below += [line([x, *["88888.5"] * width]) for x in rng.choice([labels, [500, 501]])]
    lines = ["Job of 12.03.2024", "", *title, *header, *chain(*body), *below, ""]
    has_notes = notes and any(notes) and setting == "fixed"
    asked = questions(
        labels, values, names, {"after": "RESULTS AT NODES"}, offset=2 + bool(has_notes)
    )
    return Case("\n".join(lines), list(asked), traits)


def with_delimiters(seed):
    """What spreadsheets and scripts write."""
    rng = random.Random(seed)
    traits = _traits(
        rng,
        {"units": 0.3, "title": 0.3, "summary": 0.3, "comment": 0.2, "damage": 0.3, "quotes": 0.2}
        | {"next table": 0.3, "named rows": 0.2, "header again": 0.2, "thousands": 0.2},
    )
    rows, width, mark = rng.randint(4, 12), rng.randint(2, 4), rng.choice(",;\t")
    names, labels = rng.choice(HEADINGS)[:width], _labels(rng, rows, traits)
    text, values = _values(rng, rows, width, rng.choice(FORMATS))
    common = {"file": "a.csv"}
    if "thousands" in traits:
        space = rng.choice(" \u00a0\u202f'")
        text = [[f"{x:,}".replace(",", space) for x in row] for row in values]
    if mark != "," and rng.random() < 0.5:
        text = [[x.replace(".", ",") for x in row] for row in text]
        common["decimal"] = ","
    if "damage" in traits:
        row, column = rng.randrange(rows), rng.randrange(width)
        text[row][column], values[row][column] = (
            rng.choice([*DAMAGE, "####", "#N/A", "failed"]),
            None,
        )

    def line(row):
        return mark.join(f'"{x}"' if "quotes" in traits else str(x) for x in row)

    header = [line(["Node no.", *names]), *[line(["", *["kN"] * width])] * ("units" in traits)]
    body = [[line([x, *row])] for x, row in zip(labels, text, strict=True)]
    body[1] += ["# restarted at step 2"] * ("comment" in traits)
    body[2] += header * ("header again" in traits)
    below = [line(["Total", *["99999"] * width])] * ("summary" in traits)
    if "next table" in traits:
        below += ["", "Reactions", line(["Node", *(f"RF{n}" for n in range(width))])]
        below += [line([x, *["88888"] * width]) for x in labels]
        common["after"] = "Results"
    title = ["Results of pit 3", ""] * ("title" in traits or "after" in common)
    end = rng.choice(["\n", "\r\n"])
    whole = end.join([*title, *header, *chain(*body), *below]) + rng.choice([end, end, ""])
    return Case(whole, list(questions(labels, values, names, common)), traits)


def cut_short(seed):
    """A history in one format that ends at some place in its last row."""
    rng = random.Random(seed)
    rows, mark = rng.randint(4, 12), rng.choice([" ", "   ", ","])
    text, values = _values(rng, rows, 2, rng.choice(["{:.6E}", "{:.4e}", "{:12.4f}", "{:.3f}"]))
    lines = [mark.join([str(n + 1), *row]) for n, row in enumerate(text)]
    lost = rng.choice([0, rng.randrange(len(lines[-1]))])
    whole = "\n".join([mark.join(["step", "ux", "uy"]), *lines])
    last = values[-1][1]
    asked = [
        ({"column": "uy", "line": -1}, last),
        ({"column": 3, "pick": "last", "file": "a.csv" if mark == "," else "a.out"}, last),
        ({"regex": rf"^{rows}[ ,]+[^ ,]+[ ,]+(\S+)"}, last),
    ]
    return Case(whole[: len(whole) - lost], [(x, None if lost else y) for x, y in asked], [lost])


def _fixed(row):
    return f"  {row[0]!s:18}" + "".join(f"{x:>14}" for x in row[1:])


def in_groups(seed):
    """A table of layers, piles or steps, whose labels repeat or start again after a remark."""
    rng = random.Random(seed)
    traits = _traits(rng, {"set off": 0.4, "first named": 0.5, "header again": 0.3, "until": 0.5})
    sizes, width = [rng.randint(2, 5) for _ in range(rng.randint(2, 3))], rng.randint(1, 3)
    names = rng.choice(HEADINGS)[:width]
    text, values = _values(rng, sum(sizes), width, rng.choice(FORMATS[:3]))
    indent, repeats = " " * rng.choice([0, 1, 4]), rng.random() < 0.5
    remark = rng.choice(["Layer {}: Clay", "Pile {}", "Step {}: excavation", "Material: M{}"])
    if repeats and "first named" not in traits:
        remark = rng.choice([remark, "Anchor level", "(strut)", "Anchor {} at 2.00 m"])
    header, rows, depth = _fixed(["Depth", *names]), iter(text), 0
    lines = ["WALL FORCES", header]
    for number, size in enumerate(sizes, 1):
        if number > 1:
            lines += [""] * ("set off" in traits) + [indent + remark.format(number)]
            lines += [header] * ("header again" in traits)
        elif "first named" in traits:
            lines.insert(1 if "header again" in traits else 2, indent + remark.format(1))
        lines += [_fixed([f"{depth + n:.2f}", *next(rows)]) for n in range(size)]
        depth += (size - 1) * repeats
    common = {"after": "WALL FORCES"} | ({"until": "END"} if "until" in traits else {})
    asked = [
        (keys, value)
        for keys, value in questions(values, values, names, common)
        if "pick" in keys or keys.get("line") == -1
    ]
    return Case("\n".join([*lines, "END", ""]), asked, traits)


def with_failed_stage(seed):
    """Named stages, of which one has words in place of its numbers."""
    rng = random.Random(seed)
    labels = ["Initial", "Dig to level 1", "Strut", "Stage 4", "Final"][: rng.randint(3, 5)]
    names = rng.choice(HEADINGS)[: rng.randint(1, 3)]
    text, values = _values(rng, len(labels), len(names), rng.choice(FORMATS[:3]))
    at = rng.choice([-1, rng.randrange(len(labels))])
    words = [
        "failed",
        "unstable",
        "collapse",
        "no equilibrium",
        *["skipped", "not run"] * (at != 0),
    ]
    text[at], values[at] = [rng.choice(words)], [None] * len(names)
    rows = [_fixed([x, *row]) for x, row in zip(labels, text, strict=True)]
    below = rng.choice([[], ["End of run"], ["", "Done in 1.5 s"]])
    whole = "\n".join(["STAGES", _fixed(["Stage", *names]), *rows, *below, ""])
    asked = questions(labels, values, names, {"after": "STAGES"}, offset=-len(names))
    return Case(whole, list(asked), [at])


def under_two_levels(seed):
    """The same headings under each of several wider ones."""
    rng = random.Random(seed)
    groups = rng.choice([["Characteristic", "Design"], ["Stage 1", "Stage 2", "Stage 3"]])
    names = ["M", "V", "N"][: rng.randint(2, 3)]
    text, values = _values(rng, 4, len(groups) * len(names), "{:.3f}")
    size, side, rule = 14 * len(names) - 4, rng.choice("<^>"), rng.choice(" -")
    upper = " " * 20 + "".join(f"    {f' {x} ':{rule}{side}{size}}" for x in groups)
    rows = [_fixed([n, *row]) for n, row in enumerate(text, 1)]
    whole = "\n".join(["RESULTS", upper, _fixed(["Node", *names * len(groups)]), *rows, ""])
    full = [f"{group} {name}" for group in groups for name in names]
    asked = list(questions([1, 2, 3, 4], values, full, {"after": "RESULTS"}))
    asked += [({"after": "RESULTS", "row": 2, "column": x}, None) for x in names + groups]
    return Case(whole, asked, [side, rule])


def with_text_cells(seed):
    """Names of soils of one or two words, before the numbers."""
    rng = random.Random(seed)
    text, values = _values(rng, 4, 2, "{:.2f}")
    soils = rng.sample(["Fill", "Sand", "Peat", "Soft clay", "Stiff clay", "Dense fine sand"], 4)
    rows = [f"{n + 1:5}" + _fixed([x, *text[n]]) for n, x in enumerate(soils)]
    whole = "\n".join(["LAYERS", "Layer" + _fixed(["Soil", "ux", "uy"]), *rows, ""])
    asked = questions([1, 2, 3, 4], values, ["ux", "uy"], {"after": "LAYERS"}, offset=3)
    return Case(whole, list(asked))


def joined(seed):
    """A whole file as `"\\n".join` writes it, with a round number below unrounded ones."""
    rng = random.Random(seed)
    digits, last = rng.choice([12, 13, 17]), rng.choice([0.05, 1.0, 2.5])
    values = [*(round(rng.uniform(0.1, 3), digits) for _ in range(rng.randint(2, 6))), last]
    whole = "\n".join(["t,u", *(f"{n},{x}" for n, x in enumerate(values))])
    asked = [{"column": "u", "line": -1}, {"regex": r"^\d+,(\S+)", "pick": "last"}]
    return Case(whole, [(keys, last) for keys in asked])
