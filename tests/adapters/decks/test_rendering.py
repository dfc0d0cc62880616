import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.contract import Context
from adapters.decks import DeckStyle, Renderer, limits
from adapters.decks.style import fit_width, write_value
from rsfem.inputs import InputError


@pytest.fixture(scope="module")
def render(tmp_path_factory):
    folder = tmp_path_factory.mktemp("decks")

    def render_deck(template, style=None, **values):
        data = template if isinstance(template, bytes) else template.encode()
        (folder / "wall.j2").write_bytes(data)
        renderer = Renderer(Context("study.toml", folder, values), DeckStyle(**(style or {})))
        deck = renderer.load("wall.j2", "model.templates").render(values)
        return deck if isinstance(template, bytes) else deck.decode()

    render_deck.folder = folder
    return render_deck


def test_numbers_have_twelve_significant_digits(render):
    assert render("{{ x }}", x=1.234567890123456e-05) == "1.23456789012e-05"


@given(st.floats(allow_nan=False, allow_infinity=False, min_value=-1e308, max_value=1e308))
def test_every_number_fits_the_twenty_characters_that_calculix_reads(x):
    text = write_value(x)
    assert len(text) <= 20 and "." in text
    assert float(text) == pytest.approx(x, rel=1e-11, abs=1e-320)


def test_a_whole_float_keeps_its_decimal_point(render):
    assert render("{{ E }} {{ E * 1e10 }} {{ n }}", E=210000.0, n=3) == "210000.0 2.1e+15 3"
    assert render("{{ E | width(7) }}|{{ E | width(5) }}", E=210000.0) == "  2.1e5|2.1e5"


@given(st.floats(1e-30, 1e30), st.sampled_from([-1, 1]), st.integers(10, 20))
def test_the_width_filter_fills_its_columns_and_keeps_four_digits(x, sign, width):
    text = fit_width(sign * x, width)
    assert len(text) == width and "." in text
    assert float(text) == pytest.approx(sign * x, rel=5.1e-4)


@pytest.mark.parametrize("value", [-1.234567e-5, 123456789, "a long name"])
def test_the_width_filter_refuses_what_cannot_fit(render, value):
    with pytest.raises(InputError, match=r"wall\.j2, line 2: .* does not fit in 8 columns"):
        render("\n{{ x | width(8) }}", x=value)


@pytest.mark.parametrize("values", [[np.float64(0.25), np.float32(2)], np.array([0.25, 2.0])])
def test_numpy_floats_come_out_as_plain_numbers(render, values):
    template = "{{ v }} {{ v | join(',') }} {{ v[0] }}{% for x in v %} {{ x }}{% endfor %}"
    assert render(template, v=values) == "[0.25, 2.0] 0.25,2.0 0.25 0.25 2.0"


def test_joined_and_concatenated_numbers_have_the_safe_format(render):
    text = render("{{ 'E=' ~ x }} {{ [x] | join }} {{ x | string }}", x=1.234567890123456e-05)
    assert text == "E=1.23456789012e-05 1.23456789012e-05 1.23456789012e-05"


def test_a_misspelt_name_is_found_even_in_a_branch_not_taken(render):
    with pytest.raises(InputError) as error:
        render("a\n{% if cohesion < 0 %}\n{{ cohesoin }}{% endif %}", cohesion=1.0)
    assert str(error.value) == (
        "wall.j2, line 3: `cohesoin` is not defined. Did you mean `cohesion`?"
    )


def test_solver_syntax_that_looks_like_markup_is_unchanged(render):
    text = "IF a<b & c>d\nLET#var 2 $ {# note\nNODE $(x) #(var,8.3) #} '\"\\n\n"
    assert render(text + "{{ name }}", name="<a&b>") == text + "<a&b>"


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("text", ["Süd €\r\n@\r\n", "Süd\n@\r\nb\rc\n\x0c\n", "Süd @"])
def test_bytes_outside_the_placeholders_stay_the_same(render, encoding, text):
    template = text.replace("@", "{{ x }}").encode(encoding)
    assert render(template, x=2.0) == text.replace("@", "2.0").encode(encoding)


def test_line_ends_survive_loops_and_trimming(render):
    template = "a\r\n{% for i in range(2) -%}\r\n{{ i\n}}\r\n{% endfor %}{{# x\r\n#}}b\n"
    assert render(template) == "a\r\n0\r\n1\r\nb\n"


def test_a_declared_encoding_replaces_the_templates_own(render):
    assert render("Süd".encode("utf-16"), {"encoding": "cp1252"}) == b"S\xfcd"
    with pytest.raises(InputError, match=r"line 1 .* ascii lacks"):
        render("Süd", {"encoding": "ascii"})


def test_other_delimiters_leave_braces_alone(render):
    template = "{{a}} {% <<x>><<% if x %>>!<<% endif %>>"
    assert render(template, {"delimiters": ("<<", ">>")}, x=2.0) == "{{a}} {% 2.0!"


def test_the_number_format_can_be_chosen(render):
    assert render("{{ x }}", {"number_format": "%.3e"}, x=1234.56) == "1.235e+03"


def test_a_line_that_the_solver_would_cut_is_refused(render):
    with pytest.raises(InputError, match="line 2 of the rendered deck has 13 characters"):
        render("a\n{{ x }}", {"line_limit": 12}, x=1 / 3 + 1)


def test_includes_and_macros_see_the_parameters_and_keep_their_encoding(render):
    (render.folder / "soil.inc").write_bytes(b"S\xfcd {{ x }} {{ depth }}")
    (render.folder / "macros.inc").write_bytes(b"{% macro twice(a) %}{{ 2 * a }}{% endmacro %}")
    template = (
        b"{% from 'macros.inc' import twice %}{% set depth = 3 %}"
        b"{% include 'soil.inc' %} {{ twice(x) }}"
    )
    assert render(template, x=2.0) == b"S\xfcd 2.0 3 4.0"


def test_an_include_from_outside_the_study_is_refused(render):
    (render.folder.parent / "other.txt").write_bytes(b"x")
    with pytest.raises(InputError, match="outside the study's folder"):
        render("{% include '../other.txt' %}")


@pytest.mark.parametrize(
    ("template", "message"),
    [
        ("{{ x.__class__ }}", "unsafe"),
        ("\n{{ 1 / (x - 1) }}", "line 2: float division by zero"),
        ("{{ x * 1e308 * 10 }}", "gives inf"),
        ("{{ (-x) ** 0.5 }}", "domain"),
        ("{{ 9 ** (9 ** 9) }}", "range"),
        ("{{ 'a' * 10 ** 12 }}", "repeated"),
        ("{{ none }}", "not a number or text"),
        ("{% include 'wall.j2' %}", "without end"),
        ("{% macro m(a, a) %}{% endmacro %}", "cannot be compiled (duplicate argument"),
        ("{% include 'lost.inc' %}", "no such file"),
        ("a\n{{ x", "line 2: this is not a valid template"),
        ("{{ x | widht(8) }}", "No filter named"),
        ("{{ " + "(" * 5000 + "x" + ")" * 5000 + " }}", "nests too deeply"),
    ],
    ids=lambda text: text[:25],
)
def test_a_bad_template_gets_a_message_with_its_place(render, template, message):
    with pytest.raises(InputError, match=rf"wall\.j2.*{re.escape(message)}"):
        render(template, x=1.0)


PIECES = "{{ }} {% %} {{# #}} x y | width( ) 8 , for in if endif endfor set = ' [ ] ~ . -".split()  # noqa: SIM905


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*PIECES, " ", "\r", "\n", "\r\n", "\0", "ü"]), max_size=14))
def test_a_damaged_template_renders_or_gets_a_clear_error(render, pieces):
    try:
        assert isinstance(render(" ".join(pieces).encode(), x=1.0), bytes)
    except InputError as error:
        assert str(error).startswith("wall.j2")


UNCLEAR = ["-x**2", "- x ** 2", "-2**x", "2 * -x**2", "1 - -x**2", "+-x**2", "-(x)**2", "-x**0.5"]
UNCLEAR += ["-x|abs**3", "exp(-x**2)", "(-x**2) | width(9)", "[-x**2][0]", "2**3**2", "2**-x**2"]
UNCLEAR += ["x**2|int**2"]


@pytest.mark.parametrize("power", UNCLEAR)
@pytest.mark.parametrize(
    "template",
    ["{{ @ }}", "{% if x < 0 %}{% set y = @ %}{% endif %}", "{% macro m(a=@) %}{% endmacro %}"],
)
def test_a_power_that_jinja_reads_unlike_a_formula_needs_brackets(render, template, power):
    with pytest.raises(InputError, match=r"wall\.j2, line 2: .* needs brackets here. Write"):
        render("\n" + template.replace("@", power), x=3.0)


def test_powers_need_brackets_in_includes_and_between_other_delimiters(render):
    (render.folder / "power.inc").write_bytes(b"<< -x**2 >>")
    with pytest.raises(InputError, match=r"power\.inc, line 1: .* brackets"):
        render("{{ -x**2 }} <<% include 'power.inc' %>>", {"delimiters": ("<<", ">>")}, x=3.0)


@pytest.mark.parametrize(
    "power",
    "1 - x**2;1-x**2;x**-2;-(x**2);(-x)**2;2**(x**2);(2**x)**2;-x**3;-2 * x**2;+x**2;x**2 * x**2;"  # noqa: SIM905
    "abs(-x)**2;x**-2 - x**2;-x**-1".split(";"),
)
def test_a_power_that_has_one_reading_gives_what_python_gives(render, power):
    assert float(render(f"{{{{ {power} }}}}", x=3.0)) == pytest.approx(eval(power, {"x": 3.0}))


def test_a_power_outside_the_placeholders_is_the_solvers(render):
    assert render("-x**2 {{ '-x**2' }} {{- x**2 }}{{# -x**2 #}}", x=3.0) == "-x**2 -x**29.0"


@pytest.mark.parametrize(
    "table",
    [
        {"command": ["solver", "--q={{ -x**2 }}"]},
        {"command": ["solver"], "environment": {"Q": "{{ 2**x**2 }}"}},
    ],
)
def test_powers_need_brackets_in_arguments_and_the_environment(bench, table):
    with pytest.raises(InputError, match=r"study\.toml: model\..* needs brackets"):
        bench.build(table | {"outputs": {"y": {"regex": "(.)"}}})


def doubling(start, step):
    loop = f"{{% for i in range(99) %}}{{% set ns.s = {step} %}}{{% endfor %}}"
    return f"{{% set ns = namespace(s={start}) %}}{loop}{{{{ ns.s }}}}"


@pytest.mark.parametrize(
    ("template", "message"),
    [
        ("{% for i in range(9999) %}" * 3 + "{% endfor %}" * 3, "steps"),
        ("{% for i in 'abcdefghij' %}" * 12 + "{% endfor %}" * 12, "steps"),
        (
            "{% macro m(n) %}{{ m(n - 1) ~ m(n - 1) if n else '' }}{% endmacro %}{{ m(50) }}",
            "steps",
        ),
        ("{{ range(10**12) | sum }}", "range has more"),
        (doubling("'a'", "ns.s ~ ns.s"), "text grows"),
        (doubling("'a'", "ns.s + ns.s"), "text grows"),
        (doubling("'aa'", "ns.s | replace('a', ns.s)"), "text grows"),
        (doubling("'aa'", "ns.s.replace('a', ns.s)"), "text grows"),
        (doubling("'aaa'", "ns.s.join(ns.s)"), "text grows"),
        (doubling("[1]", "ns.s + ns.s"), "list grows"),
        (doubling("[1]", "[ns.s, ns.s]"), "text grows"),
        (doubling("3", "ns.s * ns.s"), "number grows"),
        ("{% macro m(s) %}{{ m(s ~ s) }}{% endmacro %}{{ m('a') }}", "text grows"),
        ("{% set a = [1] %}{% for i in a %}{% set _ = a.extend(a) %}{% endfor %}", "list grows"),
        ("{% set a %}{% for i in range(999) %}{{ 'a' * 999 }}{% endfor %}{% endset %}", "grows"),
        ("{{ x | width(10**11) }}", "more than"),
        ("{{ 'a'.ljust(10**11) }}", "more than"),
        ("{{ '%99999999999d' % 1 }}", "wider"),
        ("{{ '%99999999999d' | format(1) }}", "wider"),
        ("{{ '{:99999999999}'.format(1) }}", "wider"),
    ],
    ids=lambda text: text[-45:],
)
def test_a_runaway_template_is_stopped(render, monkeypatch, template, message):
    for name in ("MAX_STEPS", "MAX_TEXT", "MAX_DECK"):  # the same rules, reached sooner
        monkeypatch.setattr(limits, name, 20_000)
    with pytest.raises(InputError, match=rf"wall\.j2, line 1: .*{message}"):
        render(template, x=1.0)


def test_loops_that_multiply_to_too_much_are_stopped_before_their_first_pass(render):
    with pytest.raises(InputError, match="more than 20,000,000 steps"):
        render("{% for i in range(n) %}" * 2 + "{{ 1 / 0 }}" + "{% endfor %}" * 2, n=5000)


@pytest.mark.parametrize(
    "inner",
    ["{% for j in range(0 if i else n) %}a{% endfor %}", "{% if not i %}@{% endif %}"],
)
def test_an_inner_loop_that_seldom_runs_is_not_multiplied(render, inner):
    inner = inner.replace("@", "{% for j in range(n) %}a{% endfor %}")
    assert render("{% for i in range(n) %}" + inner + "{% endfor %}", n=5000) == "a" * 5000


def test_each_deck_has_the_whole_allowance(render, monkeypatch):
    monkeypatch.setattr(limits, "MAX_STEPS", 100)
    assert render("{% for i in range(100) %}a{% endfor %}") == "a" * 100  # renders twice


def test_a_mesh_of_a_million_lines_is_within_the_limits(render):
    assert render("{% for i in range(10**6) %}n\n{% endfor %}").count("\n") == 10**6


def test_a_template_may_lie_outside_the_study(write):
    write("wall.j2", "{{ x }}")
    renderer = Renderer(Context("study.toml", write("study/study.toml", "").parent, {"x": 2.0}))
    assert renderer.load("../wall.j2", "model.templates").text({"x": 3.0}) == "3.0"
