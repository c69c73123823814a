"""The readings of one test, kept as they are taken, so that --resume need not take them again."""

import secrets
from collections.abc import Callable
from typing import Any

from harness.results.store import Store


class Journal:
    """Replays a test's stored readings in order. Given the same readings, a test asks for the same next one."""

    def __init__(self, store: Store, run: str, key: str, *, replay: bool) -> None:
        self._store, self._run, self._key = store, run, key
        self._kept = store.batches(run, key) if replay else []
        self._index = 0
        self._last: str | None = None  # each reading names the one before, so an abandoned tail never matches

    def answer(self, question: list[Any], take: Callable[[], list[Any]]) -> list[Any]:
        """The kept answer if the same question stood here before, or else a new one. Both are JSON."""
        entry = self._kept[self._index] if self._index < len(self._kept) else {}
        if (entry.get("question"), entry.get("after")) != (question, self._last):
            entry = {"question": question, "answer": take(), "after": self._last, "id": secrets.token_hex(4)}
            self._store.append_batch(self._run, self._key, self._index, entry)
        self._index, self._last = self._index + 1, entry["id"]
        return list(entry["answer"])
