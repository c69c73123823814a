"""Keys of the bench file that name an instrument, found wherever they stand."""

from collections.abc import Iterator
from dataclasses import dataclass

from pydantic import BaseModel


@dataclass(frozen=True)
class Names:
    """Marks a key whose value (or whose table's keys) names an instrument with this capability.

    supply: Annotated[str | None, Names(Supply)] = None
    """

    capability: type


def references(value: object, place: str) -> Iterator[tuple[str, str, type]]:
    """Each (place, instrument's name, capability) in a validated table."""
    if isinstance(value, BaseModel):
        for name, field in type(value).model_fields.items():
            inner, where = getattr(value, name), f"{place}.{field.alias or name}".lstrip(".")
            mark = next((item for item in field.metadata if isinstance(item, Names)), None)
            if mark is None:
                yield from references(inner, where)
            elif inner is not None:
                yield from (
                    (where, one, mark.capability) for one in ([inner] if isinstance(inner, str) else inner)
                )
    elif isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from references(inner, f"{place}.{key}")
