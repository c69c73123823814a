import io
import json
import signal
import sys
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

from harness.bench.lock import BenchLock
from harness.contracts.evidence import replay
from harness.errors import InputError
from harness.virtual.rack import VirtualRack
from harness.virtual.rails import VirtualRail
from harness.virtual.rf_parts import Attenuation
from harness.virtual.world import World
from instruments.supplies.keysight_e36312a import KeysightE36312a

SAVED = sorted((Path(__file__).parent / "transcripts").glob("*.json"))
SAMPLE = Path(__file__).parent / "transcripts" / "rs-smb100a-emulator.json"


@pytest.fixture
def bench(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with VirtualRack(World(), tmp_path) as rack:
        supply = rack.add_instrument(
            "supply", "keysight-e36312a", {1: (rail := VirtualRail())}, settle=0, timeout=20
        )
        rack.add_instrument("attenuator", "hmc624", pad := Attenuation(7), settle=0, timeout=20)
        heard, execute = [], supply.execute
        supply.execute = lambda line: (line and heard.append(line), execute(line))[1]

        def write():
            Path("bench.toml").write_text(
                tomli_w.dumps({"name": "lab", "instruments": rack.bench["instruments"]})
            )

        write()
        yield SimpleNamespace(
            supply=supply,
            rail=rail,
            pad=pad,
            heard=heard,
            write=write,
            table=rack.bench["instruments"]["supply"],
        )


def answering(monkeypatch, text):
    monkeypatch.setattr(sys, "stdin", terminal := io.StringIO(text))
    terminal.isatty = lambda: True


def edited(tmp_path, old, new):
    text = SAMPLE.read_text()
    assert old in text
    (path := tmp_path / "edited.json").write_text(text.replace(old, new, 1))
    return path


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.stem)
def test_a_saved_transcript_replays(path):
    transcript = replay(path)
    assert transcript.passed, transcript.describe()


def test_a_replay_says_that_it_left_out_what_is_newer_than_its_transcript(tmp_path, radiorack):
    run = radiorack("evidence", "--replay", SAMPLE)
    assert run.returncode == 0 and "skip  it resets modes and reads settings back" in run.stdout
    run = radiorack("evidence", "--replay", edited(tmp_path, '"format": 1', '"format": 1, "revision": 2'))
    assert run.returncode == 1 and "now gives > 'UNIT:POW DBM" in run.stdout
    run = radiorack("evidence", "--replay", edited(tmp_path, '"format": 1', '"format": 1, "revision": 99'))
    assert run.returncode == 2 and "revision: a newer Radiorack recorded" in run.stderr


def test_evidence_is_earned_on_a_rack_as_a_stranger_left_it(virtual_rack, radiorack, tmp_path):
    rack, path = virtual_rack(["stm32"], ["as-found"]), tmp_path / "t.json"
    assert (
        radiorack("evidence", "rf-generator", "--yes", "--bench", rack.bench_file, "-o", path).returncode == 0
    )
    run = radiorack("evidence", "--replay", path)
    assert "Queue overflow" in path.read_text() and run.returncode == 0 and "skip" not in run.stdout


def test_after_a_yes_the_suite_runs_on_that_instrument_alone_and_its_transcript_replays(
    bench, radiorack, monkeypatch
):
    answering(monkeypatch, "y\n")
    run = radiorack("evidence", "supply")
    assert run.returncode == 0
    assert "Disconnect every output" in run.stderr and "no evidence about hardware" in run.stdout
    assert "OUTP 1,(@1)" in bench.heard and not bench.rail.on and bench.pad.level_db == 7
    (path,) = Path().glob("keysight-e36312a-*.json")
    assert [
        text.strip() for kind, text in json.loads(path.read_text())["events"] if kind == ">"
    ] == bench.heard

    bench.heard.clear()
    report = json.loads(radiorack("evidence", "--replay", path, "--json").stdout)
    assert (report["passed"], report["simulated"], len(report["outcomes"]), bench.heard) == (
        True,
        True,
        7,
        [],
    )


def test_a_binary_protocol_replays_too(bench, radiorack):
    assert radiorack("evidence", "attenuator", "--yes", "-o", "pirate.json").returncode == 0
    assert bench.pad.level_db == 31.5
    assert radiorack("evidence", "--replay", "pirate.json").returncode == 0


@pytest.mark.parametrize("typed", [None, "n\n", "\n"])
def test_without_a_yes_nothing_is_sent_or_saved(bench, radiorack, monkeypatch, typed):
    answering(monkeypatch, typed) if typed else monkeypatch.setattr(sys, "stdin", io.StringIO("y\n"))
    run = radiorack("evidence", "supply")
    assert (run.returncode, bench.heard, list(Path().glob("*.json*"))) == (2, [], [])
    assert ("Nothing was sent" if typed else "--yes") in run.stderr


def test_an_identity_without_virtual_counts_as_hardware_and_cannot_write_to_the_terminal(bench, radiorack):
    bench.supply.identity = "Keysight Technologies,E36312A,\x1b[2J,1"
    run = radiorack("evidence", "supply", "--yes")
    assert "(hardware)" in run.stdout and "\x1b" not in run.stdout


def test_another_model_is_only_asked_what_it_is_and_that_is_saved(bench, radiorack):
    bench.table["driver"] = "rigol-dp832"
    bench.write()
    run = radiorack("evidence", "supply", "--yes", "-o", "t.json")
    assert (run.returncode, bench.heard) == (1, ["*IDN?"])
    assert "expected the model DP832" in run.stdout
    assert "expected the model DP832" in radiorack("evidence", "--replay", "t.json").stdout


def test_a_dropped_connection_replays_as_it_happened(bench, radiorack):
    bench.supply.on("OUTPut:PROTection:CLEar", lambda call: bench.supply.restart())
    live = json.loads(radiorack("evidence", "supply", "--yes", "-o", "t.json", "--json").stdout)
    again = json.loads(radiorack("evidence", "--replay", "t.json", "--json").stdout)
    assert not live["passed"]
    assert [o["result"] for o in again["outcomes"]] == [o["result"] for o in live["outcomes"]] + ["pass"]


def test_a_signal_with_an_output_on_leaves_it_off_and_the_transcript_saved(bench, radiorack, monkeypatch):
    monkeypatch.setattr(KeysightE36312a, "measure_voltage", lambda *_: signal.raise_signal(signal.SIGTERM))
    run = radiorack("evidence", "supply", "--yes", "-o", "t.json")
    assert (run.returncode, "OUTP 1,(@1)" in bench.heard, bench.rail.on) == (1, True, False)
    assert "SIGTERM" in Path("t.json").read_text()


def test_a_bench_that_a_run_holds_is_left_alone(bench, radiorack):
    with BenchLock([bench.table["address"]]) as lock:
        lock.acquire("the nightly job", 0)
        run = radiorack("evidence", "supply", "--yes")
    assert (run.returncode, bench.heard) == (1, [])
    assert "in use by the nightly job" in run.stderr


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ((), "either"),
        (("supply", "--replay", "t.json"), "either"),
        (("suply", "--yes"), "Did you mean 'supply'"),
        (("supply", "--yes", "-o", "bench.toml"), "overwrite"),
        (("supply", "--yes", "-o", "absent/t.json"), "cannot be written"),
        (("--replay", "bench.toml"), "not JSON"),
        (("--replay", "absent.json"), "cannot be read"),
    ],
)
def test_bad_usage_is_refused_before_anything_is_sent(bench, radiorack, arguments, complaint):
    run = radiorack("evidence", *arguments)
    assert (run.returncode, bench.heard) == (2, [])
    assert complaint in run.stderr


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("SOUR:FREQ 100001", "SOUR:FREQ 100000", "the driver now gives > 'SOUR:FREQ 100001"),
        ('["<", "0\\n"]', '["<", "1\\n"]', "the driver now gives"),
        ("\n  ]\n}", ', ["open", ""]]}', "never reached"),
    ],
)
def test_a_replay_fails_where_the_driver_and_the_transcript_part(tmp_path, radiorack, old, new, complaint):
    run = radiorack("evidence", "--replay", edited(tmp_path, old, new))
    assert run.returncode == 1
    assert complaint in run.stdout


def test_a_transcript_cannot_choose_code_to_run(tmp_path, radiorack, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("own.py").write_text(
        "from instruments.generators.rs_smb100a import RsSmb100a as Own\nopen('ran', 'w').close()\n"
    )
    path = edited(tmp_path, '"rs-smb100a"', '"own.py:Own"')
    assert (radiorack("evidence", "--replay", path).returncode, Path("ran").exists()) == (2, False)
    assert radiorack("evidence", "--replay", path, "--driver", "own.py:Own").returncode == 0


def test_a_driver_that_has_no_port_is_not_opened_in_a_replay(tmp_path):
    document = json.loads(SAMPLE.read_text()) | {
        "driver": "manual-switch",
        "settings": {"states": {"a": "b"}},
    }
    (path := tmp_path / "t.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="no Port"):
        replay(path)


@given(data=st.data())
def test_any_damage_to_a_transcript_gives_a_verdict_or_an_input_error(tmp_path, data):
    document = json.loads(SAMPLE.read_text())
    holder = data.draw(st.sampled_from([document, document["settings"], *document["events"][:12]]))
    key = data.draw(st.sampled_from(list(holder) if isinstance(holder, dict) else [0, 1]))
    holder[key] = data.draw(
        st.sampled_from([None, -1, 1e999, "", "<", "\u20ac", "\ud800", "receive failed", [], {}])
    )
    (path := tmp_path / "t.json").write_text(json.dumps(document))
    with suppress(InputError):
        assert replay(path).describe().encode()
