"""What --resume needs besides the figures: each test's readings, and what the run has learnt of each link."""

import secrets
from collections.abc import Callable
from functools import partial
from typing import Any

from harness.measure.link_memory import LINE_OF_SIGHT, REFERENCE, LinkMemory
from harness.results.store import Store
from harness.runs.earlier_figures import EarlierFigures
from harness.runs.ledger import Ledger
from harness.stats.uncertainty import Reading


class Journal:
    """Stores a test's readings, and replays them in order for --resume.

    That works because a test that gets the same readings asks for the same next one.
    """

    def __init__(self, store: Store, run: str, key: str, *, replay: bool) -> None:
        self._store, self._run, self._key = store, run, key
        self._kept = _up_to_the_last_arrival(store.batches(run, key)) if replay else []
        self._index = 0
        self._last: str | None = None  # each reading names the one before, so an abandoned tail never matches

    def answer(self, question: list[Any], take: Callable[[], list[Any]]) -> list[Any]:
        """Returns the stored answer if this question came at this point before. Otherwise stores what `take` gives."""
        entry = self._kept[self._index] if self._index < len(self._kept) else {}
        if (entry.get("question"), entry.get("after")) != (question, self._last):
            entry = {"question": question, "answer": take(), "after": self._last, "id": secrets.token_hex(4)}
            self._store.append_batch(self._run, self._key, self._index, entry)
        self._index, self._last = self._index + 1, entry["id"]
        return list(entry["answer"])


def _up_to_the_last_arrival(entries: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Keeps the readings up to the last in which packets arrived. The path may have been broken after that."""
    for index in reversed(range(len(entries))):
        is_count, answer = not isinstance(entries[index]["question"][0], str), entries[index]["answer"]
        if is_count and answer[1] < answer[0]:
            return entries[: index + 1]
    return []


def kept_memory(ledger: Ledger, dut: str, corner: str) -> LinkMemory:
    """The link's memory of that corner. It is stored at each change, so that it outlives an interruption."""
    key = f"memory of {dut}" + (f" at {corner}" if corner else "")
    kept = ledger.kept(key)
    memory = LinkMemory(kept, partial(ledger.keep, key), corner, EarlierFigures(ledger, dut))
    if kept is not None or corner:
        return memory
    # A run that release 125e413 began kept no memory, but it recorded both levels as figures.
    for m in ledger.taken.values():
        if m.value is None:
            continue
        if (m.metric, m.conditions) == ("reference_level", {"link": dut}):
            memory.keep_level(REFERENCE, Reading(m.value, m.u_random or 0.0))
        elif (m.metric, m.dut, m.conditions) == ("rx_level", dut, {"scenario": "los"}):
            memory.keep_level(LINE_OF_SIGHT, Reading(m.value, m.u_random or 0.0))
    return memory
