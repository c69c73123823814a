"""The person at the terminal, if there is one."""

import os
import threading
from contextlib import suppress

import pytest

from harness.errors import Unavailable
from harness.plugin import private_api


class Operator:
    def __init__(self, config: pytest.Config) -> None:
        self.patience_s = 300.0
        self._config = config
        self._keyboard = None if os.environ.get("CI") else private_api.keyboard(config)

    @property
    def present(self) -> bool:
        return self._keyboard is not None

    def ask(self, instruction: str) -> None:
        """Raises Unavailable if nobody confirms in time. The run is unattended from then on."""
        keyboard, answered = self._keyboard, threading.Event()
        if keyboard is not None:
            with private_api.uncaptured(self._config):
                print(f"\n{instruction} Then press Enter. ", end="", flush=True)

            def listen() -> None:
                with suppress(OSError):
                    if os.read(keyboard, 4096):
                        answered.set()

            listener = threading.Thread(target=listen, daemon=True)
            listener.start()
            listener.join(self.patience_s)
        if not answered.is_set():
            self._keyboard = None
            raise Unavailable(
                f"The run is unattended: nobody confirmed in {self.patience_s:g} s. {instruction}"
            )
