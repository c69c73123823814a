import tomllib

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

from harness.errors import InputError
from harness.formats.toml import read_toml

DOTS = ".".join("a" * 50)


@pytest.mark.parametrize("part", ["a", '"a.b"', " '#' "])
@pytest.mark.parametrize("line", ["KEY = 1", "[KEY]", "[[KEY]]", "t = { KEY = 1 }"])
def test_a_key_of_20_000_parts_is_refused_before_it_is_parsed(tmp_path, monkeypatch, line, part):
    above = '# it\'s\nnote = """one "\n\\""" two"""""\n'
    (tmp_path / "a.toml").write_text(above + line.replace("KEY", ".".join([part] * 20_000)))
    monkeypatch.delattr(tomllib, "loads")
    with pytest.raises(InputError, match=r"a\.toml, line 4: .*nested more than 32 deep"):
        read_toml(tmp_path / "a.toml")


def test_dots_in_comments_strings_and_numbers_are_no_key(tmp_path):
    text = f"# {DOTS}\na = '{DOTS}'\nb = '''\n'{DOTS}''''\nc = {[1.5] * 50}\n"
    (tmp_path / "a.toml").write_text(text)
    assert read_toml(tmp_path / "a.toml") == tomllib.loads(text)


@given(st.lists(st.lists(st.sampled_from([*"\"'\\#\n", DOTS])).map("".join), max_size=4), st.booleans())
def test_any_text_comes_back_from_a_string(tmp_path_factory, texts, multiline):
    path = tmp_path_factory.getbasetemp() / "strings.toml"
    path.write_text(tomli_w.dumps({"texts": texts}, multiline_strings=multiline))
    assert read_toml(path) == {"texts": texts}


@pytest.mark.parametrize(
    ("text", "cause"), [('a =\xa0"x"', "no-break space"), ("a = “x”", "left double quotation mark")]
)
def test_a_character_from_a_word_processor_is_named(tmp_path, text, cause):
    (tmp_path / "a.toml").write_text(text, "utf-8")
    with pytest.raises(InputError, match=f"line 1.*{cause}"):
        read_toml(tmp_path / "a.toml")
