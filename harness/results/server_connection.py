"""A connection to PostgreSQL that gives up on a server which has gone silent.

TCP's keepalives do not notice a frozen server, because its kernel still answers them. PostgreSQL's own
timeouts do not either, because the frozen server would have to keep them.
"""

import math
import time
from typing import Any, TypeVar

import psycopg
from psycopg import waiting
from psycopg.abc import PQGen

POLL_S = 0.1
T = TypeVar("T")


class ServerConnection(psycopg.Connection[Any]):
    answer_timeout_s = math.inf

    def wait(self, gen: PQGen[T], *_: Any, **__: Any) -> T:
        """Closes the connection at a signal. psycopg would first wait 10 s for the server to cancel the query."""
        try:
            return waiting.wait(self._while_it_answers(gen), self.pgconn.socket, interval=POLL_S)
        except (KeyboardInterrupt, SystemExit):
            self.pgconn.finish()
            raise

    def _while_it_answers(self, exchange: PQGen[T]) -> PQGen[T]:
        heard_at = time.monotonic()
        try:
            wanted = next(exchange)
            while True:
                if ready := (yield wanted):
                    heard_at = time.monotonic()
                elif time.monotonic() - heard_at > self.answer_timeout_s:
                    self.pgconn.finish()
                    raise psycopg.OperationalError(f"it gave no answer for {self.answer_timeout_s:g} s")
                wanted = exchange.send(ready)
        except StopIteration as end:
            result: T = end.value
            return result
