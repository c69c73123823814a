"""The virtual rack counts the time that a real one would take."""

from contextlib import closing
from types import SimpleNamespace

import pytest

import harness
from harness.config import usual_times
from harness.config.plan import read_plan
from harness.formats.clock_file import read_clock
from harness.runs import stopwatch
from harness.transport.port import Port
from harness.transport.serial_line import SerialStream
from harness.transport.wire_log import Wire
from harness.virtual.clock import BackgroundDelay, RackClock
from tests.campaign_runs import last_run


class Timer:
    """The time that a rack's clock has counted in a block."""

    def __init__(self, rack):
        self._clock = rack.world.clock

    def __enter__(self):
        self._began_s = self._clock.now_s
        return self

    def __exit__(self, *error):
        self.seconds = self._clock.now_s - self._began_s


def test_boards_that_boot_at_once_take_the_time_of_the_slowest():
    clock = RackClock()
    boots = [BackgroundDelay(clock, 40), BackgroundDelay(clock, 10), BackgroundDelay(clock, 40)]
    for boot in boots:
        boot.begin()
    clock.count(3)
    for boot in boots:
        boot.finish()
    assert clock.now_s == 40


@pytest.mark.parametrize("content", [None, b"", b"12.5 s", b"more than eight bytes"])
def test_a_file_that_is_no_clock_gives_no_time(tmp_path, content):
    if content is not None:
        (tmp_path / "clock").write_bytes(content)
    assert read_clock(tmp_path / "clock") is None


@pytest.mark.parametrize("baud", [1200, 115_200])
def test_an_exchange_takes_its_bytes_at_the_baud_rate_and_one_turn(virtual_rack, baud):
    def echo(peer):
        peer.write(peer.read_line() + b"\n")

    rack = virtual_rack(["dsp"])
    with closing(Port(SerialStream(str(rack.pty("echo", echo).path), baud), Wire("echo"))) as port:
        port.open()
        with Timer(rack) as timer:
            port.write(b"123456789\n")
            port.read(10, 30)
    assert timer.seconds == pytest.approx(200 / baud + usual_times.UART.turn_s)


@pytest.mark.parametrize(
    ("platform", "packets", "air_s"),
    [("lola", 4800, 0.5), ("st-lora-at", 10, 6.25)],
)
def test_packets_take_their_air_time(virtual_rack, platform, packets, air_s):
    rack = virtual_rack([platform])
    with harness.open_rack(rack.bench_file) as opened:
        link = opened.link(platform)
        link.count_errors(1)
        with Timer(rack) as timer:
            link.count_errors(packets)
    assert air_s < timer.seconds < 1.5 * air_s


def test_a_run_stores_the_racks_time_with_its_own_waits_and_soaks_but_not_the_doors_polls(
    virtual_rack, tmp_path
):
    rack = virtual_rack(["railtest"])
    rack.bench["warm_up"] = 0.25
    rack.write_bench(rack.bench_file)
    with harness.open_rack(rack.bench_file, results=tmp_path) as opened:
        with Timer(rack) as door:
            assert opened.instrument("door").is_closed()
        opened.go_to("railtest", temperature_c=35)
    run = last_run(tmp_path)
    soak_min, waited_s = divmod(run.bench_time_s - rack.world.clock.now_s, 60)
    assert run.time_is_counted and door.seconds == 0
    assert 22 <= soak_min <= 26  # 5 for the air, and a hold of 20 readings
    assert waited_s == pytest.approx(0.25, abs=0.1)


def test_a_rack_with_no_clock_is_timed_as_hardware_is(tmp_path, monkeypatch):
    (tmp_path / "bench.toml").write_text('name = "released"\n[virtual]\n', encoding="utf-8")
    plan = read_plan(tmp_path / "bench.toml")
    with monkeypatch.context() as patch:
        patch.setattr(stopwatch, "time", SimpleNamespace(monotonic=iter([100, 107]).__next__))
        watch = stopwatch.Stopwatch(plan)
        assert (watch.elapsed_s(), watch.is_counted) == (7, False)
