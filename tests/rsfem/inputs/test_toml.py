import pytest

from rsfem.inputs import InputError, decode, parse_toml, read_toml

TEXT = 'title = "Süd"\n[soil]\nphi = [30.5, 32]\n'


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_way_of_saving_gives_the_same_tables(tmp_path, encoding, newline):
    data = TEXT.replace("\n", newline).encode(encoding)
    (tmp_path / "a.toml").write_bytes(data)
    assert read_toml(tmp_path / "a.toml") == {"title": "Süd", "soil": {"phi": [30.5, 32]}}
    decoded = decode(data)
    assert decoded.mark + decoded.text.encode(decoded.encoding) == data


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (r'file = "C:\Users\me\deck.inp"', "backslash"),
        (r'file = "decks\new\tunnel.inp"', "backslash"),  # valid TOML: a newline and a tab
        (r'regex = "y = (\S+)"', "backslash"),
        (r'regex = "\by = (.*)"', "backslash"),
        ("intervals = [1,5, 2,5]", "decimal comma"),
        ("intervals = [[1, 2,5]]", "decimal comma"),
        ("mean = 1,5", "decimals with a point"),
        ("intervals = [1,5; 2,5]", "decimals with a point"),
        ("mean = .5", "digit on both sides"),
        ("mean = 5 MPa", "without a unit"),
        ("method = form", "quotes"),
        ("title = \u201cPit\u201d", "typographic"),
        ("a = 2", "twice"),
        ("x = " + "[" * 5000, "nest"),
    ],
    ids=lambda text: text[:30],
)
def test_a_slip_is_named_with_its_line(line, cause):
    with pytest.raises(InputError, match=f"(?s)s.toml, line 2: .*{cause}"):
        parse_toml(f"a = 1\n{line}\n", "s.toml")


def test_what_only_resembles_a_slip_is_read_as_toml_says():
    text = r"""
        a = [[1,5], [2,5]]  # 1,5, 2,5
        b = [0.5,0.25, 0.25]
        c = 'C:\new\t.inp'
        d = "C:\\new\\t.inp"
        e = "two\nlines, [1,5, 2]"
    """
    assert parse_toml(text + "f =\u00a01", "s.toml") == {
        "a": [[1, 5], [2, 5]],
        "b": [0.5, 0.25, 0.25],
        "c": r"C:\new\t.inp",
        "d": r"C:\new\t.inp",
        "e": "two\nlines, [1,5, 2]",
        "f": 1,
    }


def test_a_missing_or_oversized_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_toml(tmp_path / "a.toml")
    (tmp_path / "a.toml").write_bytes(b"#" * 2_000_001)
    with pytest.raises(InputError, match="limit of 2 MB"):
        read_toml(tmp_path / "a.toml")


def test_toml_beyond_the_parsers_limits_is_not_called_invalid():
    with pytest.raises(InputError, match=r"cannot be read as TOML .*digits"):
        parse_toml("a = " + "9" * 5000, "long.toml")


@pytest.mark.parametrize("line", ["@b = 1", "[@b]", "[[@b]]", "t = { @b = 1 }"])
@pytest.mark.parametrize("part", ["a.", '"a" . ', "1.", "'a.b'.", "a\u00a0."])
def test_a_key_of_very_many_parts_is_refused(line, part):
    with pytest.raises(InputError, match=r"s\.toml, line 2: a key has more than 30 parts"):
        parse_toml("\n" + line.replace("@", part * 2000), "s.toml")


def test_dots_in_numbers_text_and_comments_are_no_key():
    text = f'a.b.c = [{"1.5, " * 99}]\nt = "{"a." * 99}"  # {"a." * 99}'
    assert parse_toml(text, "s.toml") == {"a": {"b": {"c": [1.5] * 99}}, "t": "a." * 99}
