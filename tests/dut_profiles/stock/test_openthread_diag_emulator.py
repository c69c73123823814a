import re

from tests.dut_profiles.stock.terminals import ANGLE_PROMPT, terminals


def numbers(board):
    return {name: int(n) for name, n in re.findall(r"(\w+) packets: (\d+)", board.ask("diag stats"))}


def test_only_diag_commands_work_in_diagnostics_mode_and_only_there(tmp_path):
    with terminals(tmp_path, "openthread-diag", ANGLE_PROMPT) as (_, tx, _):
        assert "VIRTUAL" in tx.ask("version")
        assert "failed\r\nstatus 0xd\r\nError 13: InvalidState" in tx.ask("diag repeat stop")
        assert "start diagnostics mode\r\nstatus 0x00\r\nDone" in tx.ask("diag start")
        assert "under diagnostics mode" in tx.ask("version")
        assert "Error 7: InvalidArgs" in tx.ask("diag send 1 128")


def test_earlier_version_ends_a_burst_in_silence_and_keeps_a_stale_level(tmp_path):
    with terminals(tmp_path, "openthread-diag", ANGLE_PROMPT) as (pair, tx, rx):
        tx.ask("diag start"), rx.ask("diag start")
        assert "sending 0x64 packet(s), length 0x14" in tx.ask("diag send 100 20")
        tx.ask("diag repeat stop")
        assert pair.transmitting("tx") and numbers(rx)["received"] < 10
        tx.wait(1)
        assert numbers(rx)["received"] == numbers(tx)["sent"] == 100
        before = rx.ask("diag stats")
        pair.air.leg.path.attenuation.level_db = 10
        assert "rssi=-82" in before and rx.ask("diag stats") == before


def test_later_version_blocks_and_counts_frames_that_never_went_out(tmp_path):
    with terminals(tmp_path, "openthread-diag", ANGLE_PROMPT, version="20250612") as (pair, tx, rx):
        assert tx.ask("diag start") == rx.ask("diag start") == "diag start\r\nDone\r\n> "
        tx.ask("diag send 1000 20")
        sent = numbers(tx)
        assert sent["cca"] > 0 and numbers(rx)["received"] == sent["success"] == 1000 - sent["cca"]
        for line in ("diag repeat 10 20", "diag stop", "diag start"):
            tx.ask(line)
        assert not pair.transmitting("tx") and "Error 13" in tx.ask("diag send 1 20")
