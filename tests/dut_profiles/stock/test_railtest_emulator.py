import re

import pytest

from tests.dut_profiles.stock.terminals import ANGLE_PROMPT, terminals


@pytest.fixture
def boards(tmp_path):
    with terminals(tmp_path, "railtest", ANGLE_PROMPT) as (pair, tx, rx):
        pair.frozen = True
        for board in (tx, rx):
            for line in ("rx 0", "config2p4GHz802154", "setPower 0", "setTxDelay 1", "rx 1"):
                assert "error" not in board.ask(line)
        yield pair, tx, rx


def field(board, name):
    return re.search(rf"\{{{name}:(\w+)", board.ask("status"))[1]


def test_tx_0_toggles_and_leaves_a_stream_alone(boards):
    pair, tx, _ = boards
    assert "{ContinuousTx:Enabled}{None:Disabled}" in tx.ask("tx 0")
    assert "{error:Can't disable Stream during ContinuousTx}" in tx.ask("setTxStream 0")
    assert "Need to be in None mode" in tx.ask("rx 0")
    assert pair.transmitting("tx")
    assert "{None:Enabled}{ContinuousTx:Disabled}" in tx.ask("tx 0")
    assert not pair.transmitting("tx")
    tx.ask("setTxTone 1")
    assert "Can't enable ContinuousTx during Stream" in tx.ask("tx 0")
    assert pair.transmitting("tx")


def test_burst_is_short_until_its_air_time_has_passed(boards):
    _, tx, rx = boards
    rx.ask("setNotifications 0")
    tx.ask("tx 1000")
    tx.wait(1000 * (1e-3 + 21 * 32e-6))  # the nominal time
    assert 940 < int(field(rx, "RxCount")) < 990
    rx.wait(1)
    assert "{txStatus:Complete}{transmitted:1000}" in tx.read_until(r"txEnd.*\n")
    assert field(rx, "RxCount") == "1000"
    assert "{RxCount:0}" in rx.ask("resetCounters")


def test_each_packet_is_announced_on_its_own_channel_only(boards):
    _, tx, rx = boards
    for channel in (11, 12):
        rx.ask(f"setchannel {channel}")
        tx.ask("tx 3")
        assert (rx.wait(1) + rx.ask("getTime")).count("(rxPacket)") == (3 if channel == 11 else 0)


def test_length_on_air_is_the_headers_and_a_short_fifo_underflows(boards):
    _, tx, rx = boards
    tx.ask("setTxPayload 0 20")
    tx.ask("tx 5")
    tx.wait(1)
    assert (field(tx, "UserTxUnderflow"), field(rx, "RxCount")) == ("5", "0")


def test_a_bad_command_is_refused_in_the_firmwares_words(boards):
    _, tx, _ = boards
    assert "Need to be in Idle radio state" in tx.ask("setPower 0")
    assert "{error:Invalid channel '27'}{errorCode:17}" in tx.ask("setChannel 27")
    assert "Command not found" in tx.ask("version")
    assert "Incorrect argument format" in tx.ask("tx many")
    assert "VIRTUAL" in tx.ask("getVersion")
