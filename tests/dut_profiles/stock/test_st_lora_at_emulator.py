import re

from tests.dut_profiles.stock.terminals import terminals

STATUS = r"\r\n(OK|AT_\w+)\r\n"
CONFIG = "AT+TCONF=868:14:4:7:4/5:0:0:1:16:25000:2:3"


def test_both_ends_block_and_the_error_rate_is_cut_to_whole_percent(tmp_path):
    with terminals(tmp_path, "st-lora-at", STATUS) as (pair, tx, rx):
        assert tx.ask(CONFIG) == rx.ask(CONFIG) == "\r\nOK\r\n"
        rx.write("AT+TRX=3")
        assert len(re.findall(r"\ds\d{3}:OnTxDone", tx.ask("AT+TTX=2"))) == 2
        tx.wait(5)
        heard = rx.read_until(STATUS)
        assert (heard.count("OnRxDone"), heard.count("OnRxTimeout")) == (2, 1)
        assert "Rx 3 of 3  >>> PER= 33 %" in heard
        assert 0.1 < pair.air_s < 0.11


def test_test_cannot_be_stopped_and_keeps_eight_bytes_of_input(tmp_path):
    with terminals(tmp_path, "st-lora-at", STATUS) as (pair, tx, _):
        pair.frozen = True
        tx.write("AT+TTX=2\r\nAT+TOFF\r\nAT+VER=?")
        assert pair.transmitting("tx")
        tx.write("virtual-wait 10")
        said = tx.read_until("AT_TEST_PARAM_OVERFLOW")
        assert re.search(r"(?s)Tx 2 of 2.*OK.*Test Stop", said) and "VERSION" not in said


def test_a_bad_command_is_refused_in_the_firmwares_words(tmp_path):
    with terminals(tmp_path, "st-lora-at", STATUS) as (_, tx, _):
        assert "AT_PARAM_ERROR" in tx.ask(CONFIG.replace(":14:", ":23:"))
        assert "AT_PARAM_ERROR" in tx.ask(CONFIG.replace("4/5", "1"))
        assert "AT_ERROR" in tx.ask("at+ver=?")
        assert "OK" in tx.ask("AT+TTONE") and "AT_BUSY_ERROR" in tx.ask("AT+TTONE")


def test_packet_with_a_bad_crc_is_reported_as_done_and_then_as_an_error(tmp_path):
    with terminals(tmp_path, "st-lora-at", STATUS) as (pair, tx, rx):
        tx.ask(CONFIG), rx.ask(CONFIG)
        pair.air.leg.path.attenuation.level_db = 19 + 14  # CONFIG's power
        rx.write("AT+TRX=100")
        tx.ask("AT+TTX=100")
        heard = rx.read_until(STATUS)
        assert (
            5 < heard.count("OnRxError") == len(re.findall(r"OnRxDone\s+.*RssiValue.*\s+.*OnRxError", heard))
        )
