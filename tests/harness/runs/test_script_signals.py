"""Ctrl-C, signals and the door, at a real Python prompt, in a real Jupyter kernel, and in a plain script."""

import os
import pty
import select
import signal
import subprocess
import sys
import threading
from contextlib import suppress

import pytest

from harness import RackError, open_rack
from harness.capabilities import Tone
from harness.runs import script_interrupts
from harness.transport.port import TransportError
from harness.virtual.audio import AudioPath
from tests.campaign_runs import is_safe, last_run, outside_pytest, wait_until

ENDLESS = "link.count_errors(10**12)"
HOLDS_TX_ON = "held = link.transmitting(); held.__enter__()"


def opening(rack, results):
    return (
        "import harness, time; "
        f"rack = harness.open_rack({str(rack.bench_file)!r}, results={str(results)!r}); link = rack.link('lola')"
    )


def transmitting(rack):
    return rack.controls["transmitting"]() == ["lola"]


class Prompt:
    """`python -i` on a terminal of its own."""

    def __init__(self):
        self._terminal, theirs = pty.openpty()
        command = [sys.executable, "-i", "-q", "-c", "import sys; sys.ps1 = 'ready' + '>'"]
        environment = outside_pytest(PYTHON_BASIC_REPL="1", TERM="dumb", PYTHON_HISTORY=os.devnull)
        self.process = subprocess.Popen(
            command, stdin=theirs, stdout=theirs, stderr=theirs, env=environment, start_new_session=True
        )
        os.close(theirs)
        self.finish()

    def start(self, code):
        os.write(self._terminal, f"{code}\n".encode())

    def finish(self):
        """What it prints up to its next prompt."""
        said = b""
        while not said.endswith(b"ready>"):
            assert select.select([self._terminal], [], [], 120)[0], said
            said += os.read(self._terminal, 65536)
        return said.decode()

    def run(self, code):
        self.start(code)
        return self.finish()

    def ctrl_c(self):
        self.process.send_signal(signal.SIGINT)

    def close(self):
        self.process.kill()
        self.process.wait()
        os.close(self._terminal)


class Notebook:
    """A Jupyter kernel, which has ways of its own with Ctrl-C."""

    def __init__(self, folder):
        from jupyter_client import KernelManager

        self._manager = KernelManager(ip="127.0.0.1", connection_file=str(folder / "kernel.json"))
        self._manager.start_kernel(env=outside_pytest(IPYTHONDIR=str(folder / "ipython")))
        self._client = self._manager.client()
        self._client.start_channels()
        self._client.wait_for_ready(120)

    def start(self, code):
        self._cell = self._client.execute(code, stop_on_error=False)

    def finish(self):
        said = ""
        while True:
            message = self._client.get_iopub_msg(timeout=120)
            content = message["content"]
            if message["parent_header"].get("msg_id") == self._cell:
                said += content.get("text", "") + f"{content.get('ename', '')}: {content.get('evalue', '')}"
                if content.get("execution_state") == "idle":
                    return said

    run = Prompt.run

    def ctrl_c(self):
        self._manager.interrupt_kernel()

    def close(self):
        self._client.stop_channels()
        self._manager.shutdown_kernel(now=True)


@pytest.fixture(params=["prompt", "notebook"])
def session(request, virtual_rack, tmp_path):
    """A virtual rack, and a session that has it open with LOLA's link."""
    if request.param == "notebook":
        pytest.importorskip("ipykernel")
    rack = virtual_rack(["lola"])
    python = Prompt() if request.param == "prompt" else Notebook(tmp_path)
    try:
        said = python.run(opening(rack, tmp_path))
        assert "SIMULATED" in said and "Error" not in said, said
        yield rack, python
    finally:
        python.close()


def test_ctrl_c_mutes_and_leaves_the_session_usable_however_often_it_is_pressed(session, tmp_path):
    rack, python = session
    for code in [
        ENDLESS,
        f"{HOLDS_TX_ON}; open({str(tmp_path / 'asleep')!r}, 'w').close(); time.sleep(600)",
    ] * 2:
        (tmp_path / "asleep").unlink(missing_ok=True)
        python.start(code)
        wait_until(
            lambda code=code: transmitting(rack) and (code == ENDLESS or (tmp_path / "asleep").exists()), code
        )
        python.ctrl_c()
        assert "KeyboardInterrupt" in python.finish()
        assert not transmitting(rack) and "supply:1" in rack.controls["outputs"]()
        assert "PacketCount(packets=2000, errors=0)" in python.run(
            "held = None; print(link.count_errors(2000))"
        )
    assert "Error" not in python.run("rack.close()")
    assert is_safe(rack) and last_run(tmp_path).status == "complete"


def test_the_door_ends_the_run_while_the_session_is_idle(session, tmp_path):
    rack, python = session
    python.run(f"supply = rack.instrument('supply'); {HOLDS_TX_ON}")
    assert transmitting(rack)
    rack.controls["open-door"]()
    wait_until(lambda: is_safe(rack) and last_run(tmp_path).status == "aborted", "the end of the run")
    assert "The chamber's door is open." in last_run(tmp_path).notes
    if isinstance(python, Prompt):
        assert "KeyboardInterrupt: The chamber's door is open." in python.finish()
    assert "RackError: The chamber's door is open." in python.run("link.count_errors(10)")
    assert "the run has ended" in python.run("supply.set_output(1, True)")
    assert is_safe(rack)


STUBBORN = """
{opening}
while True:
    try:
        {reading}
    except KeyboardInterrupt:
        print("interrupted", flush=True)
"""


@pytest.fixture
def script(virtual_rack, tmp_path):
    """Starts a script that never closes its rack, and returns once it transmits."""
    processes = []

    def start(reading, text=STUBBORN):
        rack = virtual_rack(["lola"])
        code = text.format(opening=opening(rack, tmp_path), reading=reading)
        with (tmp_path / "output").open("w") as output:
            process = subprocess.Popen(
                [sys.executable, "-c", code],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env=outside_pytest(),
                start_new_session=True,
            )
        processes.append(process)
        wait_until(lambda: transmitting(rack) or process.poll() is not None, "the script")
        return rack, process

    yield start
    for process in processes:
        process.kill()
        process.wait()


@pytest.mark.parametrize("reading", [ENDLESS, f"{HOLDS_TX_ON}; time.sleep(600)"], ids=["reading", "asleep"])
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP], ids=lambda number: number.name)
def test_sigterm_and_sighup_end_a_script_that_goes_on_after_ctrl_c(script, tmp_path, reading, number):
    rack, process = script(reading)
    process.send_signal(signal.SIGINT)
    wait_until(
        lambda: "interrupted" in (tmp_path / "output").read_text() and transmitting(rack), "the next try"
    )
    process.send_signal(number)
    assert process.wait(120) == 128 + number, (tmp_path / "output").read_text()
    assert is_safe(rack)
    assert (last_run(tmp_path).status, last_run(tmp_path).notes) == (
        "aborted",
        (f"The run was stopped by {number.name}.",),
    )


def test_the_door_ends_a_script_that_goes_on_after_ctrl_c(script, tmp_path):
    rack, process = script(ENDLESS)
    rack.controls["open-door"]()
    assert (
        process.wait(120) == 1
        and "RackError: The chamber's door is open." in (tmp_path / "output").read_text()
    )
    assert is_safe(rack) and last_run(tmp_path).status == "aborted"


def test_a_stop_that_the_script_has_heard_of_is_not_raised_again_by_its_late_signal(monkeypatch):
    monkeypatch.setattr(script_interrupts, "on_main_thread", lambda: True)
    interrupts = script_interrupts.ScriptInterrupts()
    interrupts.take_over(pytest.fail, pytest.fail)
    interrupts.reason = "The chamber's door is open."
    with pytest.raises(RackError, match="door is open"):
        interrupts.require_open()
    assert interrupts.on_signal(signal.SIGINT) is None


def test_a_killed_interpreter_leaves_the_bench_safe(script, tmp_path):
    rack, process = script(ENDLESS)
    os.killpg(process.pid, signal.SIGKILL)
    wait_until(lambda: is_safe(rack) and last_run(tmp_path).status == "aborted", "the guard")


def test_a_script_that_forgets_to_close_leaves_the_bench_safe(script, tmp_path):
    rack, process = script(HOLDS_TX_ON, "{opening}\n{reading}")
    assert process.wait(120) == 0 and is_safe(rack)
    assert "The interpreter ended with the rack still open." in last_run(tmp_path).notes


in_the_main_thread = pytest.mark.skipif(
    threading.current_thread() is not threading.main_thread(), reason="only the main thread takes signals"
)


@in_the_main_thread
@pytest.mark.parametrize("driver", ["swallows it", "raises another error"])
def test_a_reading_that_ctrl_c_has_spoilt_gives_no_number_and_is_not_taken_again(virtual_rack, driver):
    tries = []

    def reading():
        tries.append(driver)
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        if driver == "raises another error":
            raise TransportError("duts.lola.rx: no reply.")

    with open_rack(virtual_rack(["lola"]).bench_file) as rack:
        for _ in range(2):
            with pytest.raises(KeyboardInterrupt):
                rack.dut("lola").attempt(reading)
        assert len(tries) == 2 and rack.link("lola").count_errors(100).errors == 0


@in_the_main_thread
def test_ctrl_c_mutes_the_generators_of_two_racks_and_closing_them_gives_the_signals_back(virtual_rack):
    before = signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)
    served = [virtual_rack(["lola"]) for _ in range(2)]
    first, second = (open_rack(rack.bench_file) for rack in served)
    try:
        for rack in (first, second):
            rack.instrument("audio-generator").play(Tone(1000, 0.1))
        assert all(playing(rack) for rack in served)
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        assert not any(playing(rack) for rack in served)
    finally:
        first.close()
        second.close()
    assert (signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)) == before


def playing(rack):
    return rack.shared(AudioPath)._source.on


@in_the_main_thread
def test_a_ctrl_c_that_cannot_mute_ends_the_run(virtual_rack, monkeypatch):
    def refuse():
        raise RackError("instruments.audio-generator: it does not answer.")

    served = virtual_rack(["lola"])
    rack = open_rack(served.bench_file)
    link = rack.link("lola")
    monkeypatch.setattr(rack.instrument("audio-generator"), "mute", refuse)
    with pytest.raises(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)
    wait_until(lambda: is_safe(served), "the safe state")
    with pytest.raises(RackError, match="Ctrl-C could not mute the bench"):
        link.count_errors(10)
    with pytest.raises(RackError, match=r"instruments\.audio-generator: not made safe"):
        rack.close()


@in_the_main_thread
@pytest.mark.parametrize("call", ["_create_buffer", "_buffer_refill", "_buffer_push_partial"])
def test_a_ctrl_c_inside_libiio_leaves_the_pluto_free(virtual_rack, monkeypatch, call):
    from dut_profiles.pluto import libiio

    if not libiio.is_installed():
        pytest.skip(libiio.INSTALL)
    import iio

    real = getattr(iio, call)

    def interrupted(*arguments):
        result = real(*arguments)
        signal.raise_signal(signal.SIGINT)
        return result

    with open_rack(virtual_rack(["pluto"]).bench_file) as rack:
        link = rack.link("pluto")
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt) as stop:
            patch.setattr(iio, call, interrupted)
            link.count_errors(100)
        assert link.count_errors(100).errors == 0
        del stop  # until here its traceback kept libiio's buffer alive, as a prompt's does
