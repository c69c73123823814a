"""Gets each connection of a calibration made, by the bench's patch command or by the operator."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from harness.bench.bench import Bench
from harness.bench.commands import run_command
from harness.errors import RackError

PATCH_TIMEOUT_S = 300.0


class Guide:
    def __init__(self, bench: Bench, ask: Callable[[str], None], say: Callable[[str], None]) -> None:
        self.say = say
        self._bench, self._ask = bench, ask
        self.spec = bench.plan.spec.calibrate
        self._patch = self.spec.patch

    def connect(self, dut: str, hookup: str, instruction: str, pad_db: float = 0.0) -> None:
        """Mutes every transmitter and generator, and then has the connection made."""
        self._bench.mute()
        with self._bench.chamber.entered():
            if self._patch:
                self._run_patch(dut, hookup, pad_db)
            else:
                self._ask(f"{dut}: all transmitters are off. {instruction}")

    @contextmanager
    def rewiring(self, dut: str, what: str) -> Iterator[None]:
        """Restores the normal wiring after the block. After an error, does so by command or tells the operator to."""
        try:
            yield
        except BaseException:
            with suppress(RackError):
                self._bench.mute()
                if self._patch:
                    self._run_patch(dut, "normal", 0.0)
            if not self._patch:
                self.say(f"{dut}: put {what} back as for a run before you use the bench.")
            raise
        self.connect(dut, "normal", f"Put {what} back as for a run.")

    def _run_patch(self, dut: str, hookup: str, pad_db: float) -> None:
        values = {"dut": dut, "hookup": hookup, "pad": f"{pad_db:g}"}
        run_command(
            self._patch or [], "calibrate.patch", self._bench.plan.path.parent, PATCH_TIMEOUT_S, **values
        )
