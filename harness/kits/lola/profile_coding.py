"""The CRC, Hamming matrix and interleaver that a profile states."""

from pathlib import Path

from harness.errors import InputError
from harness.kits.lola.model.coding import DEFAULT_CODING, Coding


def coding_of(profile: str | None) -> Coding:
    """`profile` is a platform's name or a profile's path."""
    if profile is None:
        return DEFAULT_CODING
    from harness.config.link_spec import ModelSpec
    from harness.config.lookup import find_profile
    from harness.formats.toml import read_toml, validate

    try:
        path = find_profile(profile, Path())
    except InputError as error:
        raise InputError(f"--profile: {error}") from None
    link = read_toml(path).get("link")
    table = link.get("model") if isinstance(link, dict) else None
    if not isinstance(table, dict) or table.get("curve") != "lola":
        raise InputError(f'{path}, link.model: this is no LOLA link, which would have curve = "lola".')
    return Coding(**validate(ModelSpec, table, path, "link.model").coding)
