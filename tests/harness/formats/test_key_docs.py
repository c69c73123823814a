from pydantic import Field

from harness.formats.toml import Table


class Rail(Table):
    voltage_v: float
    """Its level.

    In volts."""
    name: str = ""
    """What it is called."""
    bare: int = 0
    told: int = Field(0, description="Said outright.")
    """Not this."""


class FixedRail(Rail):
    name: str = "fixed"


def descriptions(model):
    return {key: value.get("description") for key, value in model.model_json_schema()["properties"].items()}


def test_a_keys_docstring_describes_it_until_a_subclass_declares_it_again():
    inherited = {"voltage": "Its level.\n\nIn volts.", "bare": None, "told": "Said outright."}
    assert descriptions(Rail) == inherited | {"name": "What it is called."}
    assert descriptions(FixedRail) == inherited | {"name": None}


def test_a_table_with_no_source_has_a_schema():
    typed = type("Typed", (Rail,), {"__annotations__": {"more": int}, "__module__": "nowhere"})
    assert descriptions(typed) == descriptions(Rail) | {"more": None}
