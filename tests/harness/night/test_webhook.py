"""Each chat service gets its own form, a user's text stays text in it, and only a real delivery counts."""

import html
import json
import re
import socket
import threading
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from harness.night import delivery, notice
from harness.night.chats import BREAK, CHATS, CUT, plain_lines
from harness.night.delivery import Webhook, deliver
from harness.night.webhook import ALL_CLEAR, TOLD, tell_of_run, tell_of_trouble
from harness.results.measurement import Measurement
from harness.results.run import Outcome, Run
from harness.results.store import open_store
from reports.summary import summary
from tests.harness.night import chat_services
from tests.harness.night.chat_services import LOGIN_PAGE, anything, served

SERVICES = {name: getattr(chat_services, name) for name in ("slack", "teams", "discord", "mattermost")}
each_service = pytest.mark.parametrize("name", SERVICES)
MARKUP = (
    "@channel <!here> <@123> *a* __b__ ~c~ `d` ||e|| [f](http://127.0.0.1) :smile: #tag {{DATE(x)}} &lt; \\"
)
TEXT = "## Passed\n\nAll is well.\n"


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """Those between tries are counted, and not waited for."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    taken = []
    monkeypatch.setattr(delivery, "time", SimpleNamespace(sleep=taken.append, monotonic=lambda: sum(taken)))
    return taken


def a_night(store, day=0, value=2.0, bench="desk", notes=(), message=None):
    started = datetime(2026, 3, 1, tzinfo=UTC) + timedelta(days=day)
    run = Run(
        id=f"{bench}-{day}", started=started, bench=bench, simulated=False, status="complete", notes=notes
    )
    where = {"run": run.id, "platform": "lola", "campaign": "power"}
    figure = Measurement(
        **where,
        started=started,
        bench=bench,
        simulated=False,
        dut="lola",
        metric="power",
        value=value,
        unit="W",
    )
    store.save_run(run)
    store.add(replace(figure, conditions={"state": "rx", "rail": "total"}))
    store.save_outcome(
        Outcome(**where, test="t", result="failed" if message else "passed", message=message or "")
    )
    return run


def shown(name, message):
    """The text that a reader sees, by each service's rules. It fails at anything that would be markup."""
    if name == "slack":
        texts = [block["text"] for block in message["blocks"]]
        assert all(text["type"] == "plain_text" and text["emoji"] is False for text in texts)
        assert message["mrkdwn"] is False and not re.search("[<>]", json.dumps(message))
        seen = html.unescape("\n".join(text["text"] for text in texts))
    elif name == "teams":
        runs = [run for block in message["attachments"][0]["content"]["body"] for run in block["inlines"]]
        seen = "\n".join(run["text"] for run in runs)
        assert {run["type"] for run in runs} == {"TextRun"} and "{{" not in seen
    elif name == "discord":
        content = re.sub(r"^\*\*(.*)\*\*", r"\1", message["content"])
        assert message["allowed_mentions"] == {"parse": []}
        assert not re.search(r"(?m)[*_~`|<@\[]|:\w+:|://|^([#>-]|\d+\. )", re.sub(r"\\\W|\\_", "\0", content))
        seen = re.sub(r"\\([\W_])", r"\1", content)
    else:
        tokens = MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse(message["text"])
        parts = [part for token in tokens for part in token.children or ()]
        assert {part.type for part in parts} <= {"text", "softbreak", "strong_open", "strong_close"}
        seen = "\n".join("".join(part.content for part in token.children or ()) for token in tokens)
        assert not re.search(r"[@~#]\w|(?<!\d):[\w+-]+:|://", seen)
    return seen.replace(BREAK, "")


@each_service
def test_each_service_shows_the_night_with_the_users_text_as_text(name, tmp_path):
    with open_store(tmp_path) as store, served(SERVICES[name]) as server:
        a_night(store, bench=MARKUP, notes=[f"note {MARKUP}"], message=f"finding {MARKUP}")
        assert deliver(Webhook(server.url, name), summary(store), {}) is None
    seen = shown(name, server.messages[0])
    assert all(f"{lead} {MARKUP}" in seen for lead in ("on", "note", "finding"))
    assert "LOLA failed" in seen.strip().splitlines()[0] and re.search(r"2(\.0+)?\sW", seen)
    assert not re.search(r"\*\*|##|---", seen)


@each_service
def test_a_long_summary_is_cut_to_the_services_limit_and_keeps_its_headline(name, tmp_path):
    with open_store(tmp_path) as store, served(SERVICES[name]) as server:
        a_night(store, notes=[f"{n} {'<📡*' * 600}" for n in range(30)], message="Too much.")
        assert deliver(Webhook(server.url, name), summary(store), {}) is None
    seen = shown(name, server.messages[0]).strip()
    assert "LOLA failed" in seen.splitlines()[0] and seen.endswith(CUT)


@given(st.text("@<>&*_~`|[]()#:{}\\!+=.-/;$1a ", min_size=1, max_size=30))
def test_any_cause_of_a_refusal_reads_the_same_in_every_service(cause):
    text, cause = notice.refused(cause).as_markdown(), " ".join(cause.split())
    assert not cause or plain_lines(text)[1].replace(BREAK, "") == cause
    for name in SERVICES:
        assert cause in shown(name, CHATS[name].body(text, {}))


def test_the_released_json_is_the_default(webhook, tmp_path):
    with open_store(tmp_path) as store:
        tell_of_run(Webhook(webhook.url), store, a_night(store), 1, tmp_path, TEXT)
    facts = {"run": "desk-0", "bench": "desk", "simulated": False, "status": 1, "beyond": 0}
    assert webhook.messages == [{"text": TEXT, **facts}]


def test_discord_keeps_the_thread_that_the_address_names():
    with served(chat_services.discord) as server:
        assert deliver(Webhook(f"{server.url}?thread_id=7&wait=false", "discord"), TEXT, {}) is None
    assert server.requests[0].query == {"thread_id": ["7"], "wait": ["true"]}


@pytest.mark.parametrize("name", CHATS)
@pytest.mark.parametrize(
    ("answer", "said"),
    [
        ((302, "", {"Location": "/login"}), "302, a redirect"),
        ((200, LOGIN_PAGE), "wants a login"),
        ((404, "no_service"), "404 (no_service)"),
        ((404, "Cannot POST /secret-token"), "404. Check the address"),
    ],
    ids=["redirect", "login page", "removed", "quoted"],
)
def test_a_redirect_a_login_page_and_a_refusal_are_no_delivery_and_are_not_tried_again(name, answer, said):
    with served(anything, [answer]) as server:
        cause = deliver(Webhook(server.url, name), TEXT, {})
    assert said in cause and "secret-token" not in cause and len(server.requests) == 1


def test_a_service_that_refuses_the_default_form_gets_a_hint():
    with served(chat_services.discord) as server:
        assert "--webhook-format" in deliver(Webhook(server.url), TEXT, {})


@pytest.mark.parametrize(
    ("name", "first", "paused"),
    [
        ("slack", [(429, "rate_limited", {"Retry-After": "3"})], [3]),
        ("discord", [(429, '{"retry_after": 2.5}', {"Retry-After": "2.5"})], [2.5]),
        ("teams", [(200, "Microsoft Teams endpoint returned HTTP error 429 with ContextId 0")], [1]),
        ("mattermost", [(500, ""), (503, "", {"Retry-After": "soon"}), lambda listener: None], [1, 2, 4]),
    ],
)
def test_a_busy_or_broken_service_is_tried_again_after_the_pause_that_it_asks_for(
    name, first, paused, pauses
):
    with served(SERVICES[name], first) as server:
        assert deliver(Webhook(server.url, name), TEXT, {}) is None
    assert pauses == paused and len(server.messages) == 1


def test_no_try_begins_after_the_deadline(pauses):
    with served(anything, [(429, "", {"Retry-After": "3600"})]) as server:
        assert "asked for 3600 s" in deliver(Webhook(server.url), TEXT, {}) and pauses == []
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        cause = deliver(Webhook(f"http://127.0.0.1:{deaf.getsockname()[1]}/secret-token"), TEXT, {})
    assert "refused. It was tried 5 times" in cause and sum(pauses) < delivery.DEADLINE_S


def test_an_answer_that_drips_for_ever_ends_at_the_deadline(monkeypatch):
    enough = threading.Event()

    def drip(listener):
        with suppress(OSError):
            listener.wfile.write(b"HTTP/1.1 200 OK\r\nServer: ")
            while not enough.wait(0.01):
                listener.wfile.write(b".")

    monkeypatch.setattr(delivery, "DEADLINE_S", 0.5)
    with served(anything, [drip]) as server:
        cause = deliver(Webhook(server.url), TEXT, {})
        enough.set()
    assert re.match("no whole answer|timed out", cause)


def test_a_message_that_was_not_delivered_is_still_owed(tmp_path, capsys):
    with open_store(tmp_path) as store, served(anything, [(204, ""), (200, LOGIN_PAGE)]) as server:
        for day, status in enumerate([1, 0, 0, 0]):
            tell_of_run(Webhook(server.url), store, a_night(store, day), status, tmp_path, TEXT)
    assert [ALL_CLEAR in request.json["text"] for request in server.requests] == [False, True, True]
    assert capsys.readouterr().err.count("was not delivered") == 1


@pytest.mark.parametrize(("refused", "cleared_by"), [("desk", "desk"), (None, "other")])
def test_an_all_clear_follows_a_night_that_did_not_start_once(webhook, tmp_path, refused, cleared_by):
    tell_of_trouble(Webhook(webhook.url), refused, 2, tmp_path, TEXT)
    with open_store(tmp_path) as store:
        for day, bench in enumerate(["other", "desk"] * 2):
            tell_of_run(Webhook(webhook.url), store, a_night(store, day, bench=bench), 0, tmp_path, TEXT)
    assert [(message["bench"], message["status"]) for message in webhook.messages] == [
        (refused, 2),
        (cleared_by, 0),
    ]


def test_a_change_is_told_once(webhook, tmp_path):
    with open_store(tmp_path) as store:
        for day in range(22):
            run = a_night(store, day, (2.0 if day < 14 else 2.4) + 0.002 * (day * 7 % 5))
            if day > 10:
                tell_of_run(Webhook(webhook.url), store, run, 0, tmp_path, summary(store))
        later = summary(store)
    [message] = webhook.messages
    assert "**New:**" in message["text"] and "New:" not in later and "Known:" in later


@pytest.mark.parametrize(
    ("kept", "told"), [('{"desk": {"status": 1, "changes": []}}', 1), ("[]", 0), ('{"desk": 3}', 0), ("{", 0)]
)
def test_a_released_record_of_what_was_told_is_read_and_a_damaged_one_passed_over(
    webhook, tmp_path, kept, told
):
    (tmp_path / TOLD).write_text(kept)
    with open_store(tmp_path) as store:
        tell_of_run(Webhook(webhook.url), store, a_night(store), 0, tmp_path, TEXT)
    assert len(webhook.messages) == told


def test_a_trial_message_measures_and_writes_nothing(radiorack, tmp_path):
    with served(chat_services.slack, [(403, "invalid_token")]) as server:
        command = [
            "night",
            "--results",
            tmp_path,
            "--try-webhook",
            "--webhook",
            server.url,
            "--webhook-format",
        ]
        refused, delivered, misspelt = (radiorack(*command, name) for name in ("slack", "slack", "slak"))
    assert (refused.returncode, delivered.returncode, misspelt.returncode) == (1, 0, 2)
    assert "invalid_token" in refused.stderr and "slack" in misspelt.stderr
    assert len(server.messages) == 1 and not list(tmp_path.iterdir())
