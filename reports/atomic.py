"""A reader of a report sees the old file or the new one, never half of either."""

from pathlib import Path

from harness.formats.staging import make_folder_for, staged


def write_text(path: Path, text: str) -> None:
    make_folder_for(path)
    with staged(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")
