import re

from tests.dut_profiles.stock.terminals import ZEPHYR_PROMPT, terminals


def received(rx):
    return int(re.search(r"Number of packets: (\d+)", rx.ask("print_rx"))[1])


def send(tx, packets):
    tx.ask(f"start_tx_modulated_carrier {packets}")
    tx.wait(2)


def test_end_is_announced_after_the_prompt_and_start_rx_zeroes_the_count(tmp_path):
    with terminals(tmp_path, "nrf-radio-test", ZEPHYR_PROMPT) as (_, tx, rx):
        assert rx.ask("start_rx") == "start_rx\r\n\x1b[1;32muart:~$ \x1b[m"
        tx.write("start_tx_modulated_carrier 50")
        tx.read_until(r"uart:~\$ \x1b\[mThe modulated TX has finished")
        assert received(rx) == 50
        rx.ask("start_rx")
        assert received(rx) == 0


def test_pattern_is_an_address_and_a_coded_phy_hears_every_second_packet(tmp_path):
    with terminals(tmp_path, "nrf-radio-test", ZEPHYR_PROMPT) as (_, tx, rx):
        for line in ("transmit_pattern pattern_11110000", "data_rate ble_lr500Kbit", "start_rx"):
            rx.ask(line)
        tx.ask("data_rate ble_lr500Kbit")
        send(tx, 100)
        assert received(rx) == 0
        tx.ask("transmit_pattern pattern_11110000")
        send(tx, 100)
        assert received(rx) == 50


def test_count_that_is_no_number_sends_for_ever(tmp_path):
    with terminals(tmp_path, "nrf-radio-test", ZEPHYR_PROMPT) as (pair, tx, _):
        assert "\x1b[1;31mChannel must be between 0 and 80" in tx.ask("start_channel 81")
        assert "version: command not found" in tx.ask("version")
        send(tx, "many")
        assert pair.transmitting("tx")
        tx.ask("cancel")
        assert not pair.transmitting("tx")


def test_banner_ends_with_the_lines_that_the_firmware_prints(tmp_path):
    with terminals(tmp_path, "nrf-radio-test", ZEPHYR_PROMPT) as (pair, tx, _):
        pair.reboot("tx")
        tx.read_until(r"Starting Radio Test sample\r\nClock has started\r\n")
