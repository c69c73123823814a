import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.errors import InputError
from harness.kits.dataflow.emit import emit_c
from harness.kits.dataflow.formats.design_file import load_design
from harness.kits.dataflow.formats.numerals import read_samples

GRAPH = """<graph name="radio">
  <converter name="tone" type="dds" frequency="0.1"/>
  <converter name="filter" type="fir" taps="0.5 0.25"/>
  <converter name="output" type="print"/>
  <queue name="a" from="tone" to="filter" scale="1"/>
  <queue name="b" from="filter" to="output" scale="1"/>
</graph>
"""


@pytest.fixture
def load(tmp_path):
    def write_and_load(text, encoding="utf-8"):
        (tmp_path / "radio.xml").write_bytes(text.encode(encoding))
        return load_design(tmp_path / "radio.xml")

    return write_and_load


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ('type="print"/>', 'type="print"', 5, "malformed XML"),
        ('type="fir"', 'type="fri"', 3, "unknown converter type 'fri'. Did you mean 'fir'?"),
        ("frequency", "frequncy", 2, "Did you mean 'frequency'?"),
        (' frequency="0.1"', "", 2, "needs the attribute 'frequency'"),
        ('"0.1"', '"1000"', 2, "a fraction of the sample rate"),
        ('"0.1"', '"nan"', 2, "'nan' is not a number"),
        ("0.5 0.25", "1,5", 3, "could be one number or two"),
        ('"fir" taps="0.5 0.25"', '"add"', 3, "the input filter.b is open"),
        ('"fir" taps="0.5 0.25"', '"fork"', 3, "the output filter.out2 is open"),
        ('"fir" taps="0.5 0.25"', '"biquad" b="1" a="1 -2.1 1.1"', 3, "is unstable"),
        ('"fir" taps="0.5 0.25"', '"decimate" factor="1.5"', 3, "a whole number"),
        ('"dds" frequency="0.1"', '"file" path="absent.txt"', 2, "absent.txt: cannot be read"),
        ('from="filter"', 'from="tone"', 6, "use a fork"),
        ('from="tone"', 'from="tune"', 5, "Did you mean 'tone'?"),
        ('to="filter"', 'to="filter.x"', 5, "has no input 'x'"),
        ('name="b"', 'name="a"', 6, "already used on line 5"),
        ('"filter" scale="1"', '"filter"', 5, "'scale' is required"),
        ('"filter" scale="1"', '"filter" scale="1" initial="3"', 5, "needs scale 3"),
        ('name="a"', 'name="*/ a"', 5, "as a name"),
        ('name="radio"', 'name="radio" bits="16"', 1, "24"),
        ("graph", "radio", 1, "expected <graph>"),
    ],
)
def test_a_fault_is_reported_with_its_line(load, old, new, line, cause):
    with pytest.raises(InputError, match=rf"radio\.xml, line {line}: .*{re.escape(cause)}"):
        load(GRAPH.replace(old, new))


@pytest.mark.parametrize("entity", ['"0.1"', 'SYSTEM "frequency.txt"'])
@pytest.mark.parametrize("before", ["\n", '<?xml version="1.0"?>\n', "<!-- a -->\n<?b c?>", "\ufeff\ufeff\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_entities_are_not_expanded(load, entity, before, encoding):
    with pytest.raises(InputError, match=r"line 2: .*entities are not expanded"):
        load(f"{before}<!DOCTYPE graph [<!ENTITY f {entity}>]>{GRAPH.replace('0.1', '&f;')}", encoding)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
@pytest.mark.parametrize("taps", ["0,5 0,25", "[0.5, 0.25]", "0,5;0,25", "5e-1\n.25"])
def test_a_graph_as_people_save_it_reads_like_a_clean_one(load, encoding, taps):
    text = f'<?xml version="1.0" encoding="UTF-8"?>\n<!-- é -->{GRAPH.replace("0.5 0.25", taps)}'
    assert emit_c([load(text.replace("\n", "\r\n"), encoding)]) == emit_c([load(GRAPH)])


@pytest.mark.parametrize(
    "text", ["0.5\n-0.25\n", "Capture 3\nvalue\n\n0,5;\n-0,25;\n", '"0.5"\r\n"−0.25"', "5E-1 # peak\n-.25"]
)
def test_samples_as_people_save_them_read_like_clean_ones(tmp_path, text):
    (tmp_path / "samples.csv").write_text(text, encoding="utf-8-sig")
    assert read_samples(tmp_path / "samples.csv").tolist() == [0.5, -0.25]


@pytest.mark.parametrize(
    "text", ["", "0.5\nnone\n", "0.1,0.5\n0.2,0.5\n", "0,5\n1,7\n2,3\n", "1,000\n", "nan\n1\n"]
)
def test_samples_that_are_not_one_clear_number_a_line_are_refused(tmp_path, text):
    (tmp_path / "samples.csv").write_text(text)
    with pytest.raises(InputError, match=r"samples\.csv"):
        read_samples(tmp_path / "samples.csv")


@pytest.mark.parametrize("damaged", ["n/a", "#DIV/0!", "#N/A", '""', "０．５", "about 0.5"])
@pytest.mark.parametrize("before", ["value", "0.5"])
def test_a_damaged_sample_is_never_dropped_as_a_title_or_a_comment(tmp_path, before, damaged):
    (tmp_path / "samples.csv").write_text(f"{before}\n{damaged}\n0.25\n", encoding="utf-8")
    with pytest.raises(InputError, match="line 2: "):
        read_samples(tmp_path / "samples.csv")


VALUES = [
    "",
    "0",
    "-1",
    "1e13",
    "1e-320",
    "+2",
    " 3 ",
    "4096",
    "x",
    "fork",
    "file",
    "sum",
    "mix.b",
    "٣",
    "&#10;",
]


@given(st.sampled_from(["am.xml", "multirate.xml"]), st.integers(0, 10**6), st.sampled_from(VALUES))
def test_a_damaged_graph_is_a_design_or_an_input_error(load, shipped, name, where, value):
    text = (shipped / name).read_text()
    spans = [found.span(1) for found in re.finditer('="([^"]*)"', text)]
    for start, end in (spans[where % len(spans)], (where % len(text), where % len(text) + 2)):
        try:
            assert "df_run" in emit_c([load(text[:start] + value + text[end:])])
        except InputError as error:
            assert "radio.xml" in str(error)
