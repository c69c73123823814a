"""The examples on the manual's pages."""

import re
import shlex

from tests.campaign_runs import ROOT


def blocks(page, language):
    fenced = re.findall(r"(?ms)^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"))
    return [text for kind, text in fenced if re.fullmatch(language, kind)]


def commands(page, program):
    lines = (
        line
        for block in blocks(page, "(?:sh|bash|console)?")
        for line in block.replace("\\\n", " ").splitlines()
    )
    for line in lines:
        if found := re.match(rf"(?:\$ )?(?:\./run )?{program} (.*)", line):
            words = shlex.split(
                re.sub(r"[][]|(?<=\w)\|\w+", "", found[1]), comments=True
            )  # less a synopsis's marks
            yield words[
                : min([len(words), *(words.index(mark) for mark in (">", "|", "&") if mark in words)])
            ]


def save_files(name, folder):
    """Does what each "Save this as" on the page says."""
    text = (ROOT / "docs" / name).read_text(encoding="utf-8")
    files = re.findall(r"(?ms)[Ss]ave this as `([^`]+)`:\n\n```\w+\n(.*?)^```", text)
    assert files
    for path, content in files:
        (folder / path).write_text(content, encoding="utf-8")
