"""Incoming webhooks on loopback. Each takes, refuses and answers as its service's documentation says."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qs, urlsplit

LOGIN_PAGE = "<!DOCTYPE html><html><body><form>Sign in</form></body></html>"


def anything(request):
    return 204, ""


def slack(request):
    """A header holds 150 characters of plain text, a section 3,000, and a message 50 blocks."""
    blocks, longest = request.json.get("blocks", []), {"header": 150, "section": 3000}
    if not (blocks or request.json.get("text")):
        return 400, "no_text"
    for block in blocks:
        text = block["text"]
        is_plain = text["type"] == "plain_text"
        if not (0 < len(text["text"]) <= longest[block["type"]] and (is_plain or block["type"] == "section")):
            return 400, "invalid_blocks"
    return (200, "ok") if len(blocks) <= 50 else (400, "invalid_blocks")


def mattermost(request):
    """It would split a post of more than 16,383 characters."""
    return (200, "ok") if 0 < len(request.json.get("text", "")) <= 16_383 else (400, '{"status_code": 400}')


def discord(request):
    """It returns the message only with wait=true."""
    if request.headers["User-Agent"].startswith("Python-urllib"):
        return 403, "error code: 1010"
    if not (content := request.json.get("content")):
        return 400, '{"message": "Cannot send an empty message", "code": 50006}'
    if len(content) > 2000:
        return 400, '{"message": "Invalid Form Body", "code": 50035}'
    waits = request.query.get("wait") == ["true"]
    return (200, json.dumps({"id": "1100", "content": content})) if waits else (204, "")


def teams(request):
    """A workflow takes a message of up to 28 kB, whose attachments are Adaptive Cards."""
    cards = request.json.get("attachments") if request.json.get("type") == "message" else None
    if len(request.body) > 28_000:
        return 413, ""
    if not cards or any(card["contentType"] != "application/vnd.microsoft.card.adaptive" for card in cards):
        return 400, '{"error": {"code": "TriggerInputSchemaMismatch"}}'
    return (202, "") if all(card["content"]["type"] == "AdaptiveCard" for card in cards) else (400, "")


@contextmanager
def served(service, first=()):
    """`first` are the answers that come before the service's own: a status, a text and headers, or a function."""
    first = list(first)

    class Listener(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            query = parse_qs(urlsplit(self.path).query)
            request = SimpleNamespace(body=body, json=json.loads(body), headers=self.headers, query=query)
            server.requests.append(request)
            if first:
                answer = first.pop(0)
                return answer(self) if callable(answer) else self.answer(*answer)
            status, text = service(request)
            if status < 300:
                server.messages.append(request.json)
            return self.answer(status, text)

        def do_GET(self):
            self.answer(200, LOGIN_PAGE)

        def answer(self, status, text, headers=()):
            self.send_response(status)
            for name, value in {"Content-Length": str(len(text.encode())), **dict(headers)}.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(text.encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Listener) as server:
        server.requests, server.messages = [], []
        server.url = f"http://127.0.0.1:{server.server_port}/secret-token"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
