import errno
import termios

import pytest

from harness.doctor.installation import check_installation
from harness.transport.serial_line import explain_refusal
from harness.virtual.servers import PtyServer
from tests.campaign_runs import rewrite


def test_a_healthy_bench_shows_each_command_what_matched_and_the_level_budget(radiorack, virtual_rack):
    rack = virtual_rack(["lola"])
    done = radiorack("doctor", "--bench", rack.bench_file, "--try", "lola")
    assert done.returncode == 0, done.stdout
    for part in (
        "tx: burst 100  ->  'sent 100', sent = 100",
        "0 of 100 lost",
        "level budget",
        "is simulated",
    ):
        assert part in done.stdout
    assert rack.controls["outputs"]() == rack.world.mishaps == []


def test_a_reply_that_does_not_match_is_shown_with_what_the_board_said(radiorack, virtual_rack):
    def misspell(bench):
        bench["duts"]["lola"]["console"] = {"level": {"send": "rssi", "reply": r"RSSI=(?P<level>\S+)"}}

    done = radiorack("doctor", "--bench", rewrite(virtual_rack(["lola"]), misspell), "--try", "lola")
    assert done.returncode == 1 and "The last line was 'rssi -" in done.stdout
    count, first_problem = done.stdout.splitlines()[-2:]
    assert count == "1 to fix. Start with this:" and first_problem.startswith("lola, level: ")


def test_long_replies_are_shortened_and_shown_once_and_a_negative_loss_is_pointed_out(
    radiorack, virtual_rack
):
    def copy_the_sign_of_s21(bench):
        bench["duts"]["railtest"]["route"]["parts"][1]["loss"] = "-2.5 dB"

    bench_file = rewrite(virtual_rack(["railtest"]), copy_the_sign_of_s21)
    done = radiorack("doctor", "--bench", bench_file, "--try", "railtest")
    replies = [line for line in done.stdout.splitlines() if "  ->  " in line]
    assert done.returncode == 0 and "ok      railtest, identify and set up\n" in done.stdout
    assert max(map(len, replies)) <= 120 and len(set(replies)) == len(replies)
    assert any(line.endswith("good = 100") for line in replies)
    assert "'attenuator' has a loss of -2.5 dB, so it counts as an amplifier" in done.stdout


def test_a_wrong_model_is_named_and_nothing_is_powered(radiorack, virtual_rack):
    rack = virtual_rack(["lola"])
    swapped = rewrite(rack, lambda bench: bench["instruments"]["supply"].update(driver="rigol-dp832"))
    done = radiorack("doctor", "--bench", swapped)
    assert done.returncode == 1 and "expected the model DP832" in done.stdout and "E36312A" in done.stdout
    assert not any(rail.set_v for rail in rack.rails.values())


def test_the_right_baud_rate_is_found(radiorack, tmp_path):
    def serve(peer):
        while True:
            asked = peer.read_line()
            heard = termios.tcgetattr(peer.descriptor)[4] == termios.B19200
            peer.write(b"board v1\n" if heard and asked else b"\xf8\x80\n")

    server = PtyServer(tmp_path / "port", serve)
    (tmp_path / "mine.toml").write_text("console.identify = { send = 'v', reply = 'board' }\n")
    end = f"board = {{ address = '{server.path}', boot_time = 0.1, timeout = 1 }}"
    (tmp_path / "bench.toml").write_text(f"name = 'b'\n[duts.mine]\nprofile = 'mine.toml'\n{end}\n")
    done = radiorack("doctor", "--bench", tmp_path / "bench.toml")
    server.close()
    assert done.returncode == 1 and "set baud = 19200 in [duts.mine.board]" in done.stdout


def test_a_port_that_may_not_be_opened_gets_its_fix():
    assert "usermod -aG dialout" in explain_refusal("port", OSError(errno.EACCES, "Permission denied"))


def test_a_pluto_without_libiio_gets_the_install_command(radiorack, tmp_path, monkeypatch):
    from dut_profiles.pluto import libiio

    monkeypatch.setattr(libiio, "is_installed", lambda: False)
    (tmp_path / "bench.toml").write_text(
        "name = 'b'\n[duts.p]\nprofile = 'pluto'\nboard.address = 'ip:127.0.0.1'\n"
    )
    done = radiorack("doctor", "--bench", tmp_path / "bench.toml")
    assert done.returncode == 1 and libiio.INSTALL.splitlines()[0] in done.stdout


@pytest.mark.parametrize("file", ["reports/__init__.py", "instruments.py"])
def test_a_package_that_hides_one_of_ours_is_named(tmp_path, monkeypatch, file):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).touch()
    monkeypatch.chdir(tmp_path)
    (finding,) = check_installation()
    assert finding.state == "problem" and file in finding.text
