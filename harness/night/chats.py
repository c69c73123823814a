"""The form in which each chat service takes a message, and the answer by which it confirms one.

Every form is made from the Markdown summary, in which the user's own text is already escaped.
"""

import html
import json
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

MAX_LINE = 500  # characters, so that one long note leaves room for the findings
CUT = "The rest is in the report."
BREAK = "\u200b"  # invisible, and it ends a mention, an emoji's name or an address
SLACK_HEADER, SLACK_SECTION = 150, 3000  # characters
DISCORD_CONTENT = 2000
DISCORD_NO_PREVIEWS = 4  # the flag SUPPRESS_EMBEDS
MATTERMOST_POST = 16_383
TEAMS_LINES = 24_000  # bytes of JSON. Teams takes 28 kB in all
_ESCAPED_OR_BOLD = re.compile(r"\\(.)|\*\*")
_TABLE_CELL = re.compile(r"((?:\\.|[^\\|])*)\|")

Json = dict[str, Any]


@dataclass(frozen=True)
class Chat:
    body: Callable[[str, Mapping[str, Any]], Json]  # from the summary and the night's facts
    confirms: Callable[[int, str], bool]  # by a successful answer's status and text
    query: tuple[tuple[str, str], ...] = ()  # added to the address


def plain_lines(summary: str) -> list[str]:
    """The summary with no Markdown left in it. Each row of its table becomes a line."""
    lines: list[str] = []
    columns: list[str] = []
    for line in filter(None, summary.splitlines()):
        if not line.startswith("|"):
            lines.append(_unescaped(re.sub("^- ", "• ", re.sub(r"^(#+|>) ", "", line))))
            continue
        name, *cells = (_unescaped(cell.strip()) for cell in _TABLE_CELL.findall(line[1:]))
        if not columns:
            columns = cells
        elif name != "---":
            figures = (f"{column} {cell}" for column, cell in zip(columns, cells, strict=True) if cell != "—")
            lines.append(f"• {name}: {'; '.join(figures)}")
    return [line if len(line) <= MAX_LINE else f"{line[:MAX_LINE]}…" for line in lines]


def _unescaped(text: str) -> str:
    return html.unescape(_ESCAPED_OR_BOLD.sub(r"\1", text))


def _characters(line: str) -> int:
    """With its line break, and counted as JavaScript counts, which is never less than a service does."""
    return len(line.encode("utf-16-le", errors="replace")) // 2 + 1


def _fitted(lines: list[str], room: int, size: Callable[[str], int] = _characters) -> list[str]:
    if sum(map(size, lines)) <= room:
        return lines
    room, kept = room - size(CUT), []
    for line in lines:
        if (room := room - size(line)) < 0:
            break
        kept.append(line)
    return [*kept, CUT]


def _for_slack(summary: str, _: Mapping[str, Any]) -> Json:
    """Slack reads no markup in plain_text. It wants &, < and > escaped everywhere."""
    headline, *lines = (html.escape(line, quote=False) for line in plain_lines(summary))
    if _characters(headline) > SLACK_HEADER:
        header, lines = "Radiorack", [headline, *lines]
    else:
        header = headline
    parts = {"header": header, "section": "\n".join(_fitted(lines, SLACK_SECTION))}
    blocks = [
        {"type": kind, "text": {"type": "plain_text", "text": text, "emoji": False}}
        for kind, text in parts.items()
        if text
    ]
    return {"text": headline, "mrkdwn": False, "unfurl_links": False, "blocks": blocks}


def _for_teams(summary: str, _: Mapping[str, Any]) -> Json:
    """An Adaptive Card. A TextRun, unlike a TextBlock, reads no Markdown. Both read {{DATE()}}."""

    def block(line: str, **style: str) -> Json:
        run = {"type": "TextRun", "text": line.replace("{", "{" + BREAK), **style}
        return {"type": "RichTextBlock", "inlines": [run]}

    lines = _fitted(plain_lines(summary), TEAMS_LINES, lambda line: len(json.dumps(block(line))) + 2)
    card = {
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "type": "AdaptiveCard",
        "version": "1.2",
        "body": [block(lines[0], size="Large", weight="Bolder"), *map(block, lines[1:])],
    }
    attachment = {
        "contentType": "application/vnd.microsoft.card.adaptive",
        "contentUrl": None,
        "content": card,
    }
    return {"type": "message", "attachments": [attachment]}


def _for_discord(summary: str, _: Mapping[str, Any]) -> Json:
    markup = re.compile(r"[\\*_~`|<>#\[\]@]|:(?=\S)|^[-+]|(?<=\d)\.(?= )")
    headline, *lines = (markup.sub(r"\\\g<0>", line) for line in plain_lines(summary))
    content = "\n".join(_fitted([f"**{headline}**", *lines], DISCORD_CONTENT))
    return {"content": content, "allowed_mentions": {"parse": []}, "flags": DISCORD_NO_PREVIEWS}


def _for_mattermost(summary: str, _: Mapping[str, Any]) -> Json:
    """Beyond Markdown, Mattermost reads ~channels, #hashtags, :emoji: and bare addresses."""
    text = re.sub(r"[~#](?=[^\s#])|(?<!\d):(?=[\w+-]+:)|:(?=//)|\bwww(?=\.)", rf"\g<0>{BREAK}", summary)
    return {"text": "\n".join(_fitted(text.splitlines(), MATTERMOST_POST))}


def _is_ok(_: int, text: str) -> bool:
    return text == "ok"


def _is_no_web_page(_: int, text: str) -> bool:
    """A proxy's login page comes with 200."""
    return not re.search(r"(?i)<(!doctype html|html|body|form)\b", text)


def _is_saved_message(_: int, text: str) -> bool:
    with suppress(ValueError):
        return isinstance(message := json.loads(text), dict) and "id" in message
    return False


def _is_taken_by_teams(status: int, text: str) -> bool:
    """A workflow answers 202, and the older connector "1"."""
    return (status, text) in ((202, ""), (200, "1"))


CHATS = {
    "json": Chat(lambda summary, facts: {"text": summary, **facts}, _is_no_web_page),
    "slack": Chat(_for_slack, _is_ok),
    "teams": Chat(_for_teams, _is_taken_by_teams),
    # Without `wait`, Discord answers with success before it has saved the message.
    "discord": Chat(_for_discord, _is_saved_message, (("wait", "true"),)),
    "mattermost": Chat(_for_mattermost, _is_ok),
}
