"""Writes output files safely: each appears complete or not at all, and never replaces an input."""

import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from harness.errors import InputError


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """An empty file to write, which takes the place of `path` only if the block ends without an error."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Give the name of a file to write.")
    if path.exists() and not path.is_file():  # a device or a pipe must not be replaced
        yield path
        return
    target = path.resolve()
    draft = target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.part")
    try:
        draft.touch(exist_ok=False)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
    try:
        yield draft
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def make_folder_for(path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{path}: cannot be written: a file is in the way of its folder.") from None


def refuse_overwrite(inputs: Iterable[Path], outputs: Iterable[Path]) -> None:
    """Stop a job from writing over what it reads, or from writing two things to one file."""
    taken = list(inputs)
    for output in outputs:
        for other in taken:
            both_exist = output.exists() and other.exists()
            if output.samefile(other) if both_exist else output.resolve() == other.resolve():
                raise InputError(f"{output}: writing this would overwrite {other}. Choose another name.")
        taken.append(output)
