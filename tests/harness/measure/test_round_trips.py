"""What a batch and a proof cost on LOLA's rack, and that a hiccup is still noticed with so few commands."""

from collections import Counter
from datetime import UTC, datetime

import pytest

from harness.measure import acquisition_threshold, path_proof, relock_time
from harness.measure.link import Link
from harness.results.run import Run
from harness.results.store import open_store
from harness.runs.journal import Journal
from harness.virtual.rf import RfPath


@pytest.fixture
def lola(powered_lola):
    dut, rack = powered_lola()
    dut.causes = []
    dut.bench.plan.log.on_recovery = lambda cause, text: dut.causes.append(cause)
    return Link(dut), rack


def commands(link, action):
    """How many each device gets."""
    sent, log = Counter(), link.dut.bench.plan.log
    log.write = lambda device, mark, text: sent.update([device.rpartition(".")[2]] * (mark == ">"))
    action()
    del log.write
    return sent


def after_batch(link, number, mishap):
    count, done = link.dut.driver.count_packets, []

    def counted(packets):
        done.append(result := count(packets))
        if len(done) == number:
            mishap()
        return result

    link.dut.driver.count_packets = counted


def test_each_step_keeps_to_its_number_of_commands(lola):
    link, _ = lola
    link.count_errors_at(10, 100)
    same = {"attenuator": 1, "rx": 3, "tx": 1, "attenuator-supply": 1}
    assert commands(link, lambda: link.count_errors_at(10, 100)) == same
    assert commands(link, lambda: link.count_errors_at(12, 100)) == same | {"tx": 2}
    assert commands(link, lambda: link.count_batches_at(12, [100] * 4)) == same | {"rx": 12, "tx": 4}
    for most, step in (
        (9, link.dut.make_ready),
        (150, lambda: list(path_proof.check_whole_path(link))),
        (16, lambda: list(path_proof.check_briefly(link))),
        (85, lambda: acquisition_threshold(link, link.attenuator)),
        (75, lambda: relock_time(link, link.attenuator)),
    ):
        assert commands(link, step).total() <= most


@pytest.mark.parametrize("batch", [1, 2, 3])
def test_batches_during_which_the_attenuator_lost_power_are_all_taken_again(lola, batch):
    link, _ = lola
    link.count_errors_at(10, 100)
    supply = link.dut.bench.plan.instruments["attenuator-supply"].driver
    after_batch(link, batch, lambda: supply.set_output(1, False))
    assert [count.errors for count in link.count_batches_at(10, [200] * 3)] == [0] * 3
    assert link.dut.causes == ["supply-drop"]


def test_an_attenuator_that_lost_its_level_is_told_again_before_the_next_reading(lola):
    link, rack = lola
    link.count_batches_at(10, [100] * 2)
    rack.shared(RfPath).attenuation.level_db = 31.5
    assert [count.errors for count in link.count_batches_at(10, [100] * 2)] == [0, 0]


@pytest.mark.parametrize("fault", ["dut-reboot=2", "tx-reboot=2", "dut-reboot=4"])
def test_a_reboot_in_the_settling_packets_or_among_batches_is_noticed(powered_lola, fault):
    dut, causes = powered_lola(fault)[0], []
    dut.bench.plan.log.on_recovery = lambda cause, text: causes.append(cause)
    assert [count.errors for count in Link(dut).count_batches_at(10, [200] * 3)] == [0] * 3
    assert causes == ["dut-reboot"]


def test_resuming_replays_batches_up_to_the_last_in_which_a_packet_arrived(lola, tmp_path):
    link, _ = lola
    with open_store(tmp_path) as store:
        store.save_run(Run(id="night", started=datetime.now(UTC), bench="lab", simulated=True))
        link.journal = Journal(store, "night", "test", replay=False)
        first = link.count_batches_at(22, [300] * 3)
        link.count_batches_at(31.5, [100] * 2)
        link.journal, again = Journal(store, "night", "test", replay=True), []
        assert not commands(link, lambda: again.extend(link.count_batches_at(22, [300] * 3)))
        assert again == first and 0 < first[0].errors < 300
        assert commands(link, lambda: link.count_batches_at(31.5, [100] * 2))


def test_an_attenuator_with_no_power_is_mended_and_not_taken_for_a_dead_path(lola):
    link, _ = lola
    link.dut.bench.plan.instruments["attenuator-supply"].driver.set_output(1, False)
    link.require_signal()
    assert link.count_errors(100).errors == 0 and link.dut.causes == ["supply-drop"]
