"""Posts one message to a webhook, with retries, within a deadline. The address is a secret, so no error shows it."""

import itertools
import json
import math
import queue
import re
import threading
import time
import urllib.request
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from http.client import HTTPException
from importlib.metadata import version
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

from harness.errors import InputError, suggest
from harness.night.chats import CHATS

DEADLINE_S = 20.0  # for all tries together
FIRST_PAUSE_S = 1.0  # it doubles with each try
MAX_ANSWER_BYTES = 64 * 1024
_TEAMS_FAILURE = re.compile(r"Microsoft Teams endpoint returned HTTP error (\d{3})")  # it comes with 200


@dataclass(frozen=True)
class Webhook:
    url: str = field(repr=False)
    format: str = "json"

    def __post_init__(self) -> None:
        if self.format not in CHATS:
            raise InputError(
                f"--webhook-format {self.format}: there is no such format. {suggest(self.format, CHATS)}"
            )
        with suppress(ValueError):
            if urlsplit(self.url).scheme in ("http", "https") and urlsplit(self.url).hostname:
                return
        raise InputError("--webhook: this is not an http or https address.")


@dataclass(frozen=True)
class _FailedTry:
    cause: str
    is_temporary: bool = False  # so another try may succeed
    wait_s: float = 0.0  # as the service asks


def deliver(webhook: Webhook, summary: str, facts: Mapping[str, Any]) -> str | None:
    """Returns why the message was not delivered, or None if the service confirmed it."""
    request, ends_at = _request(webhook, summary, facts), time.monotonic() + DEADLINE_S
    for tries in itertools.count(1):
        if (failure := _try_within(ends_at - time.monotonic(), request, webhook.format)) is None:
            return None
        pause_s = max(failure.wait_s, FIRST_PAUSE_S * 2 ** (tries - 1))
        if not failure.is_temporary or time.monotonic() + pause_s >= ends_at:
            break
        time.sleep(pause_s)
    assert failure
    return f"{failure.cause}." + (f" It was tried {tries} times." if tries > 1 else "")


def _request(webhook: Webhook, summary: str, facts: Mapping[str, Any]) -> urllib.request.Request:
    chat, url = CHATS[webhook.format], webhook.url
    if chat.query:
        parts = urlsplit(url)
        url = parts._replace(query=urlencode({**dict(parse_qsl(parts.query)), **dict(chat.query)})).geturl()
    # Discord refuses Python's own user agent.
    headers = {"Content-Type": "application/json", "User-Agent": f"Radiorack/{version('radiorack')}"}
    return urllib.request.Request(url, json.dumps(chat.body(summary, facts)).encode(), headers)


def _try_within(left_s: float, request: urllib.request.Request, format: str) -> _FailedTry | None:
    """In a thread, because a socket's timeout bounds neither a name's lookup nor an answer that drips."""
    ended: queue.SimpleQueue[_FailedTry | None] = queue.SimpleQueue()
    threading.Thread(target=lambda: ended.put(_try(request, format)), name="webhook", daemon=True).start()
    try:
        return ended.get(timeout=max(left_s, 0))
    except queue.Empty:
        return _FailedTry(f"no whole answer came within {DEADLINE_S:g} s")


class _EveryAnswer(urllib.request.HTTPErrorProcessor):
    """Follows no redirect: urllib would repeat a POST as a GET, without the message."""

    def http_response(self, request: Any, response: Any) -> Any:
        return response

    https_response = http_response


def _try(request: urllib.request.Request, format: str) -> _FailedTry | None:
    try:
        with urllib.request.build_opener(_EveryAnswer).open(request, timeout=DEADLINE_S / 2) as answer:
            text = answer.read(MAX_ANSWER_BYTES).decode(errors="replace").strip()
            return _judge(format, answer.status, text, answer.headers.get("Retry-After", ""))
    except (OSError, HTTPException, ValueError) as error:
        cause = getattr(error, "reason", error)
        words = cause.strerror or str(cause) if isinstance(cause, OSError) else type(cause).__name__
        return _FailedTry(words, is_temporary=not isinstance(cause, ValueError))  # such as a bad certificate


def _judge(format: str, status: int, text: str, retry_after: str) -> _FailedTry | None:
    if hidden := _TEAMS_FAILURE.search(text):
        status = int(hidden[1])
    if 200 <= status < 300:
        if CHATS[format].confirms(status, text):
            return None
        wanted = "with a web page" if format == "json" else f"but not as {format.title()} does"
        return _FailedTry(
            f"it answered {status} {wanted}. Check the address, and whether a proxy wants a login"
        )
    if 300 <= status < 400:
        return _FailedTry(
            f"it answered {status}, a redirect. Give the final address, which must need no login"
        )
    if status in (408, 429) or status >= 500:
        wait_s = _seconds(retry_after)
        return _FailedTry(
            f"it answered {status}" + (f", and asked for {wait_s:g} s" if wait_s else ""), True, wait_s
        )
    # Only a code such as Slack's is shown, because other text may quote the address.
    code = f" ({text})" if re.fullmatch(r"[a-z_]{1,40}", text) else ""
    return _FailedTry(
        f"it answered {status}{code}. Check the address, and --webhook-format, which is {format}"
    )


def _seconds(retry_after: str) -> float:
    with suppress(ValueError):
        if 0 < (seconds := float(retry_after)) < math.inf:
            return seconds
    return 0.0
