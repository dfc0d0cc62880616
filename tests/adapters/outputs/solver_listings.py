"""Listings with known values, in the manner of particular programs.

Each function takes a seeded generator. The layouts follow the programs' output as far as it is
public; no program wrote them.
"""

import random

from .generated_listings import Case, questions


def _table(rng, columns, style, rows=None):
    rows = rows or rng.randint(6, 14)
    labels = (
        sorted(rng.sample(range(1, 900), rows)) if rng.random() < 0.5 else [*range(1, rows + 1)]
    )
    text = [
        [style(rng.uniform(-1, 1) * 10 ** rng.randint(-3, 3)) for _ in range(columns)]
        for _ in labels
    ]
    return labels, text, [[float(x) for x in row] for row in text]


def _pages(rng, rows, top):
    size = rng.randint(3, 5)
    return "".join(
        top(at // size + 1) + "".join(rows[at : at + size]) for at in range(0, len(rows), size)
    )


def _right(row, width):
    return "".join(x.rjust(width) for x in row)


def _case(text, labels, values, names, common, offset=2):
    return Case(text, list(questions(labels, values, names, common, offset=offset)))


def abaqus_dat(rng):
    labels, text, values = _table(rng, 3, "{:.4E}".format)
    head = "       NODE FOOT-   U1          U2          U3\n            NOTE\n\n"
    rows = "".join(f"{n:10}      {_right(row, 12)}\n" for n, row in zip(labels, text, strict=True))
    sums = "".join(
        f"\n {word}        {_right(['9.9000E+09'] * 3, 12)}\n"
        f" AT NODE    {_right(['7777'] * 3, 12)}\n"
        for word in ("MAXIMUM", "MINIMUM")
    )
    title = "   THE FOLLOWING TABLE IS PRINTED FOR NODES BELONGING TO NODE SET {}\n\n"
    whole = "".join(f"{title.format(name)}{head}{rows}{sums}\n\n" for name in ("TOP", "BASE"))
    case = _case(whole, labels, values, ["U1", "U2", "U3"], {"after": "NODE SET TOP"})
    case.asked.append(({"after": "NODE SET TOP", "row": "MINIMUM", "column": "U2"}, 9.9e9))
    return case


def abaqus_report(rng):
    labels, text, values = _table(rng, 3, "{:.6G}".format)
    names = ["S.Mises", "S.S11", "S.S22"]
    head = (
        "Source 1\n---------\n\n   ODB: pit.odb\n   Step: Step-1\n"
        "   Frame: Increment      6: Step Time =    1.000\n\nLoc 1 : Values from source 1\n\n"
        "Field Output reported at integration points for part: SOIL-1\n\n"
        f"{_right(['Element', 'Int', *names], 16)}\n"
        f"{_right(['Label', 'Pt', *['@Loc 1'] * 3], 16)}\n"
    )
    rows = "".join(f"{n:16}{1:16}{_right(x, 16)}\n" for n, x in zip(labels, text, strict=True))
    sums = "".join(
        f"\n\n  {word:30}{_right(['99.9E+09'] * 3, 16)}\n{'At Element':>16}{'':16}"
        f"{_right(['7777'] * 3, 16)}\n{'Int Pt':>16}{'':16}{_right(['1'] * 3, 16)}\n"
        for word in ("Minimum", "Maximum")
    )
    common = rng.choice([{"after": "for part: SOIL-1"}, {}])
    return _case(head + "-" * 81 + "\n" + rows + sums, labels, values, names, common, 3)


def nastran(rng):
    labels, text, values = _table(rng, 3, lambda x: "0.0" if abs(x) < 1e-3 else f"{x:.6E}")

    def top(title):
        return lambda page: (
            f"1    PIT WALL{'':40}MARCH   3, 2021  NASTRAN  1/ 2/20   PAGE {page:5}\n"
            f"     LOAD CASE ONE\n0{'':90}SUBCASE 1\n \n{'':25}{title}\n \n"
            "      POINT ID.   TYPE          T1             T2             T3\n"
        )

    rows = [
        f"{n:14}      G   " + "".join(f"  {x if x[0] == '-' else ' ' + x:13}" for x in row) + "\n"
        for n, row in zip(labels, text, strict=True)
    ]
    title = "D I S P L A C E M E N T   V E C T O R"
    forces = top("F O R C E S   O F   C O N S T R A I N T")(9)
    forces += f"{rng.choice([1, 950]):14}      G   {_right(['9.900000E+09'] * 3, 15)}\n"
    whole = _pages(rng, rows, top(title)) + forces
    return _case(whole, labels, values, ["T1", "T2", "T3"], {"after": title}, 3)


def ansys(rng):
    labels, text, values = _table(rng, 3, "{:.5E}".format)
    head = (
        "\n  ***** POST1 NODAL DEGREE OF FREEDOM LISTING *****\n\n"
        "  LOAD STEP=     1  SUBSTEP=     1\n"
        "   TIME=    1.0000      LOAD CASE=   0\n\n  THE RESULTS ARE IN THE GLOBAL SYSTEM\n\n"
        "    NODE      UX          UY          UZ\n"
    )
    rows = [f"{n:8} {_right(x, 12)}\n" for n, x in zip(labels, text, strict=True)]
    sums = f"\n MAXIMUM ABSOLUTE VALUES\n NODE    {_right(['7777'] * 3, 12)}\n"
    sums += f" VALUE   {_right(['0.99000E+09'] * 3, 12)}\n"
    whole = " PRINT U NODAL SOLUTION PER NODE\n" + _pages(rng, rows, lambda _: head) + sums
    common = rng.choice([{"after": "PRINT U"}, {"after": "NODAL DEGREE OF FREEDOM"}, {}])
    return _case(whole, labels, values, ["UX", "UY", "UZ"], common)


def calculix_frd(rng):
    labels, text, values = _table(rng, 3, "{:.5E}".format)

    def block(name, rows):
        lines = "".join(f" -1{n:10}{_right(x, 12)}\n" for n, x in zip(labels, rows, strict=True))
        parts = "".join(f" -5  D{n}          1    2    {n}    0\n" for n in (1, 2, 3))
        return (
            "    1PSTEP                         1           1           1\n"
            "  100CL  101 1.000000000          44                     0    1           1\n"
            f" -4  {name:8}    4    1\n{parts}{lines} -3\n"
        )

    whole = block("DISP", text) + block("FORC", [["9.90000E+09"] * 3] * len(text)) + " 9999\n"
    case = _case(whole, [f"-1 {n}" for n in labels], values, [None] * 3, {"after": "-4 DISP"}, 3)
    return Case(whole, [x for x in case.asked if x[0].get("line", -1) < 0])


def sofistik(rng):
    labels, text, values = _table(rng, 3, "{:.3f}".format)

    def top(page):
        return (
            f"\f Ingenieurbüro Süd{'':40}Seite {page}\n TALPA (V 2024-3){'':36}12.03.2024\n\n"
            " Baugrube Nord\n\n Knotenverschiebungen Lastfall 2\n"
            " Knoten       u-X       u-Y     phi-Z\n     Nr      [mm]      [mm]    [mrad]\n"
        )

    rows = [f"{n:7}{_right(x, 10)}\n" for n, x in zip(labels, text, strict=True)]
    below = "\n Auflagerkräfte Lastfall 2\n Knoten       P-X       P-Y       M-Z\n"
    below += f"    950{_right(['9999.000'] * 3, 10)}\n"
    common = {"after": "Knotenverschiebungen"}
    return _case(_pages(rng, rows, top) + below, labels, values, ["u-X", "u-Y", "phi-Z"], common)


def flac(rng):
    labels, text, values = _table(rng, 2, "{:.5e}".format)
    head = "  Step     1 X Displacement 2 Y Displacement\n"
    head += "---------- ---------------- ----------------\n"
    rows = "".join(f"{n:10}{_right(x, 17)}\n" for n, x in zip(labels, text, strict=True))
    return _case(head + rows, labels, values, ["1 X Displacement", "Y Displacement"], {})


def opensees(rng):
    _, text, values = _table(rng, 3, "{:g}".format)
    times = [round(0.05 * (n + 1), 2) for n in range(len(text))]
    rows = "".join(f"{t:g} {' '.join(x)}\n" for t, x in zip(times, text, strict=True))
    return _case(rows, times, values, [None] * 3, {})


def plaxis(rng):
    labels, text, values = _table(rng, 2, "{:.3f}".format)
    names = ["N [kN/m]", "M [kN m/m]"]
    rows = [
        "\t".join([str(n), "" if at % 3 else f"Element {at}-1 (Plate)", *x]).replace(".", ",")
        for at, (n, x) in enumerate(zip(labels, text, strict=True))
    ]
    whole = "\r\n".join(["\t".join(["Node", "Structural element", *names]), *rows, ""])
    return _case(whole, labels, values, names, {"decimal": ",", "delimiter": "\t"}, 3)


def stages(rng):
    """A script's own table, with names of several words, and thousands set off by blanks."""
    names = ["Initial phase", "Wall", "Dig to level 1", "Strut 1", "Dig to -8.5 m", "Final"]
    space = rng.choice(["", " ", "\u00a0"])
    values = [[round(rng.uniform(-3000, 3000), 1) for _ in range(2)] for _ in names]
    rows = [
        f"{name:18}{_right([f'{x:,}'.replace(',', space) for x in row], 14)}\n"
        for name, row in zip(names, values, strict=True)
    ]
    whole = f"{'Phase':18}{_right(['M max', 'Q max'], 14)}\n" + "".join(rows)
    return _case(whole, names, values, ["M max", "Q max"], {}, -2)


def markdown(rng):
    labels, text, values = _table(rng, 2, "{:.4g}".format)
    rows = "".join(f"| {n} | {' | '.join(x)} |\n" for n, x in zip(labels, text, strict=True))
    whole = f"## Results\n\n| node | ux | uy |\n|---|---:|---:|\n{rows}\nDone in 1.5 s\n"
    return _case(whole, labels, values, ["ux", "uy"], rng.choice([{}, {"after": "Results"}]))


def data_frame(rng):
    """As pandas prints one: the labels have no heading."""
    labels, text, values = _table(rng, 3, "{:.6f}".format)
    widths = [max(len(row[at]) for row in text) + 2 for at in range(3)]
    lines = [("", ["ux", "uy", "uz"]), *zip(labels, text, strict=True)]
    whole = "".join(f"{n!s:3}{''.join(map(str.rjust, row, widths))}\n" for n, row in lines)
    return _case(whole, labels, values, ["ux", "uy", "uz"], {})


def console(rng):
    """A history on the console, amid other lines with numbers."""
    labels, text, values = _table(rng, 2, "{:.4e}".format)
    rows = [f"{n:5}{_right(x, 14)}\n" for n, x in zip(labels, text, strict=True)]
    rows[2] += rng.choice(
        ["", "WARNING: CTestNormDispIncr::test() - 25 iterations\n  norm: 0.5 (max: 1e-06)\n"]
    )
    whole = "Solver 3.7.1\nMesh: 1200 nodes, 560 elements\n\nLoad history\n"
    whole += " step   load factor    settlement\n"
    whole += (
        "".join(rows) + rng.choice(["", "\n"]) + "Elapsed time 12.5 s\nFinished after 14 steps\n"
    )
    common = rng.choice([{}, {"after": "Load history"}])
    return _case(whole, labels, values, ["load factor", "settlement"], common)


def plate_forces(rng):
    """Load cases one below the other, with units, a rule and extremes under each."""
    labels, text, values = _table(rng, 3, "{:.2f}".format)
    side = rng.choice([str.ljust, str.center, str.rjust])

    def block(case, rows):
        head = "".join(side(x, 13) for x in ("Beam", "N", "Vz", "My")) + "\n"
        head += "".join(side(x, 13) for x in ("", "(kN)", "(kN)", "(kNm)")) + "\n"
        body = "".join(_right([str(n), *x], 13) + "\n" for n, x in zip(labels, rows, strict=True))
        sums = "".join(_right([x, *["9999.00"] * 3], 13) + "\n" for x in ("Max.", "Min."))
        return f"Beam forces, load case {case}\n{'=' * 52}\n{head}{body}{'-' * 52}\n{sums}\n"

    whole = block(1, [["8888.00"] * 3] * len(text)) + block(2, text)
    common = rng.choice([{"after": "load case 2"}, {"after": "Beam forces", "block": "last"}])
    return _case(whole, labels, values, ["N", "Vz", "My"], common)


def code_aster(rng):
    labels, text, values = _table(rng, 2, "{:.5E}".format)
    names = [f"N{n}" for n in labels]
    rows = "".join(f" {n:9}{_right(x, 13)}\n" for n, x in zip(names, text, strict=True))
    whole = "#\n#" + "-" * 40 + "\n#TABLE_SDASTER\n NOEUD     DX           DY\n"
    return _case(
        whole + rng.choice(["", " K8        R            R\n"]) + rows,
        names,
        values,
        ["DX", "DY"],
        {},
    )


def savetxt(rng):
    _, text, values = _table(rng, 2, "{:.18e}".format)
    mark = rng.choice([" ", ",", "\t"])
    times = [0.5 * n for n in range(len(text))]
    rows = "".join(mark.join([f"{t:.18e}", *x]) + "\n" for t, x in zip(times, text, strict=True))
    common = {"file": "a.csv"} if mark == "," else {}
    return _case(f"# t{mark}ux{mark}uy\n{rows}", times, values, ["ux", "uy"], common)


def fortran_pages(rng):
    """Depths that run downwards, D exponents, and a footer and a header at each page's end."""
    _, text, values = _table(rng, 2, "{:.5E}".format)
    levels = [-0.5 * n for n in range(1, len(text) + 1)]
    rows = [
        f"{z:9.2f}{_right(x, 14)}\n".replace("E", "D") for z, x in zip(levels, text, strict=True)
    ]
    head = "    Level    Deflection        Moment\n"

    def top(page):
        title = "Wall results" + rng.choice(["", " (cont.)"]) * (page > 1)
        footer = "\n Licensed to ACME Ltd\n" * (page > 1)
        return f"{footer}1 WALLPRO 6.05{'':20}Sheet No. {page}\n\n {title}\n{head}"

    whole = _pages(rng, rows, top) + "\n End of run\n"
    return _case(whole, levels, values, ["Deflection", "Moment"], {"after": "Wall results"})


def spreadsheet(rng):
    """Saved from a sheet with a margin: every line has all its delimiters."""
    labels, text, values = _table(rng, 2, "{:.2f}".format)
    rows = "".join(f"{n};{';'.join(x)};;\n" for n, x in zip(labels, text, strict=True))
    whole = "Projekt 4711;;;;\nDatum;12.03.2024;;;\n;;;;\nNr;Setzung;Neigung;;\n;mm;%;;\n"
    whole += rows.replace(".", ",") + ";;;;\nMittelwert;9999,00;9999,00;;\nGeprüft: AB;;;;\n"
    return _case(whole, labels, values, ["Setzung", "Neigung"], {"file": "a.csv", "decimal": ","})


def boxed(rng):
    labels, text, values = _table(rng, 2, "{:.3f}".format)
    rule, bar = rng.choice([("+" + "------------+" * 3, "|"), ("*" * 40, "*")])
    lines = [["Node", "ux", "uy"], *([str(n), *x] for n, x in zip(labels, text, strict=True))]
    head, *rows = (bar + "".join(f"{x:>11} {bar}" for x in line) + "\n" for line in lines)
    whole = f"Results\n{rule}\n{head}{rule}\n{rng.choice(['', rule + chr(10)]).join(rows)}{rule}\n"
    return _case(whole, labels, values, ["ux", "uy"], {"after": "Results"})


PROGRAMS = [
    *(abaqus_dat, abaqus_report, nastran, ansys, calculix_frd, sofistik, flac, opensees),
    *(plaxis, stages, markdown, data_frame, console),
    *(plate_forces, code_aster, savetxt, fortran_pages, spreadsheet, boxed),
]


def cases(program, count):
    return [program(random.Random(seed)) for seed in range(count)]
