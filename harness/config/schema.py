"""JSON Schemas of bench files and profiles, made from the models that read them, for editors to complete."""

from collections.abc import Iterable
from typing import Any

from pydantic.json_schema import models_json_schema

from harness import registry
from harness.config import generator_limit
from harness.config.bench_spec import BenchSpec
from harness.config.dut_spec import DutSpec
from harness.config.lookup import shipped_profiles
from harness.config.rail_spec import RailSpec
from harness.errors import InputError, suggest

KINDS = ("bench", "profile")
Schema = dict[str, Any]
INSTRUMENT_KEYS = {  # the plan reads these, and the driver reads the rest
    "driver": "The name of an installed driver, or `file.py:Class` for your own.",
    "rail": "The supply channel that powers the instrument itself. It takes the keys of a board's rail.",
    generator_limit.KEY: (
        "For any generator, your own too: the highest level that it may put out. Write a power into "
        '50 ohms, such as "0 dBm", or a peak voltage into an open circuit, such as "1.5 V".'
    ),
}


def json_schema(kind: str) -> Schema:
    if kind not in KINDS:
        raise InputError(f"There is no schema {kind!r}. {suggest(kind, KINDS)}")
    drivers = [registry.load("dut_drivers", name) for name in registry.installed("dut_drivers")]
    sections = {driver.SECTION: driver.Settings for driver in drivers}
    instruments = {
        name: registry.load("instruments", name).Settings for name in registry.installed("instruments")
    }
    models: dict[Any, None] = dict.fromkeys([DutSpec, RailSpec, *sections.values()])
    models |= dict.fromkeys([BenchSpec, *instruments.values()] if kind == "bench" else [])
    references, document = models_json_schema([(model, "validation") for model in models])
    definitions: dict[str, Schema] = document["$defs"]

    def reference(model: Any) -> Schema:
        return references[model, "validation"]

    def body(model: Any) -> Schema:
        return dict(definitions[reference(model)["$ref"].rpartition("/")[2]])

    whole = {name: body(model) for name, model in instruments.items()} if kind == "bench" else {}
    top = body(BenchSpec) if kind == "bench" else {}
    for definition in definitions.values():  # a key may stand in either the profile or the bench file
        definition.pop("required", None)
    dut = body(DutSpec)
    dut["properties"] = dut["properties"] | {name: reference(model) for name, model in sections.items()}
    dut["additionalProperties"] = {"type": "object", "description": "The table of a driver of your own."}
    if kind == "profile":
        top = dut
    else:
        dut["properties"]["profile"] = _name_or_file(
            [*registry.installed("platforms"), *shipped_profiles()], "The name of a profile, or its path."
        )
        top["properties"] = top["properties"] | {
            "duts": {"type": "object", "additionalProperties": dut | {"required": ["profile"]}},
            "instruments": {
                "type": "object",
                "additionalProperties": _instrument(whole, reference(RailSpec)),
            },
        }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **top,
        **document,
        "title": f"Radiorack {kind}",
    }


def _instrument(settings: dict[str, Schema], rail: Schema) -> Schema:
    common = {
        "driver": _name_or_file(registry.installed("instruments"), INSTRUMENT_KEYS["driver"]),
        "rail": rail | {"description": INSTRUMENT_KEYS["rail"]},
        generator_limit.KEY: {"type": "string", "description": INSTRUMENT_KEYS[generator_limit.KEY]},
    }
    cases = [
        {
            "if": {"properties": {"driver": {"const": name}}, "required": ["driver"]},
            "then": table | {"properties": table.get("properties", {}) | common},
        }
        for name, table in settings.items()
    ]
    return {"type": "object", "properties": common, "required": ["driver"], "allOf": cases}


def _name_or_file(names: Iterable[str], description: str) -> Schema:
    return {
        "description": description,
        "anyOf": [{"enum": sorted(names)}, {"type": "string"}],
    }
