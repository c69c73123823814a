import shutil
from contextlib import closing

import pytest
import tomli_w

from harness.config.plan import read_plan
from harness.errors import DutRebooted, RackError
from harness.kits.dataflow.comparison import compare
from harness.kits.dataflow.formats.design_file import load_design
from harness.transport.port import TransportError
from harness.virtual.servers import Peer

needs_compiler = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")


@pytest.fixture
def target(virtual_rack):
    with closing(read_plan(virtual_rack(["dsp"]).bench_file).duts["dsp"].driver) as driver:
        assert "VIRTUAL" in driver.connect(120).text
        yield driver


@needs_compiler
def test_the_virtual_target_matches_the_model_even_after_an_abandoned_run(target):
    target._port.write(b"run 1 500\nrun 0")
    for graph in ("am", "multirate", "am"):
        design = target.design(graph)
        found = compare(design, 300, target.run(design, 300))
        assert (found.mismatches, found.difference) == (0, None)
        assert found.snr_db > 100


@needs_compiler
def test_trouble_on_the_line_is_never_taken_for_a_mismatch(target, monkeypatch):
    design, write = target.design("am"), Peer.write
    for old, new, error in (
        (b"0 1380\n", b"0 1381\n", TransportError),
        (b"0 1380\n", b"", TransportError),
        (b"0 1380\n", b"0 1\xff80\n", TransportError),
        (b"0 1380\n", b"0 13ready\n", DutRebooted),
        (b"begin 0", b"begin 1", TransportError),
    ):
        monkeypatch.setattr(
            Peer, "write", lambda peer, data, edit=(old, new): write(peer, data.replace(*edit))
        )
        with pytest.raises(error):
            target.run(design, 20)
    monkeypatch.setattr(Peer, "write", lambda peer, data: write(peer, data.replace(b"\n", b"\r\n")))
    assert compare(design, 20, target.run(design, 20)).mismatches == 0


@needs_compiler
def test_firmware_from_another_graph_or_word_length_gives_no_number(target, tmp_path):
    path = target.design("am").graph.path
    (tmp_path / "am.xml").write_text(path.read_text().replace('"multiply"', '"add"'))
    with pytest.raises(RackError, match="the firmware has no graph with"):
        target.run(load_design(tmp_path / "am.xml"), 1)
    with pytest.raises(RackError, match="the firmware has 24-bit words"):
        target.run(load_design(path, 48), 1)


def test_without_a_compiler_the_rack_gives_the_reason_for_the_skip(virtual_rack, monkeypatch):
    monkeypatch.setenv("CC", "absent-compiler")
    bench = virtual_rack(["dsp"]).bench
    assert not bench["duts"]
    assert "needs a C compiler" in bench["virtual"]["absent"]["dsp"]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"tx": {"address": "absent"}}, "a DSP is one board"),
        ({"dataflow": {"graphs": ["absent.xml"]}}, "there is no file"),
        ({"dataflow": {"graphs": ["bench.toml", "./bench.toml"]}}, "no two may share"),
    ],
)
def test_a_wrong_table_is_refused_before_the_run(tmp_path, table, cause):
    dut = {"profile": "dsp", "board": {"address": str(tmp_path / "port")}} | table
    (tmp_path / "bench.toml").write_text(tomli_w.dumps({"name": "desk", "duts": {"dsp": dut}}))
    (problem,) = read_plan(tmp_path / "bench.toml").problems
    assert cause in problem
