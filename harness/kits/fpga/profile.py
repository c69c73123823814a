"""A platform's fpga.toml: its designs and budget, and the parts and designs that papers list."""

from importlib.util import find_spec
from pathlib import Path
from typing import Self

from pydantic import Field, PositiveInt, model_validator

from harness import registry
from harness.config.design_spec import Amount, Count, DesignSpec, Resource
from harness.errors import suggest
from harness.formats.toml import Table, read_toml, validate
from harness.kits.fpga.formats.utilization import Sizes

FILE_NAME = "fpga.toml"


class ProfileDesign(DesignSpec):
    """If a Python package in `needs` is missing, nothing is built, and the reports in `stored` are read."""

    needs: list[str] = Field([])
    stored: str | None = None


class FpgaPart(Table):
    """An FPGA's published capacity, in units of the sizes given."""

    source: str
    device: str | None = None  # a report whose device contains this is of this part
    capacity: dict[Resource, Count]
    lut_inputs: PositiveInt
    bram_kbit: PositiveInt | None = None
    dsp_bits: tuple[PositiveInt, PositiveInt] | None = None
    note: str | None = None

    @property
    def sizes(self) -> Sizes:
        return Sizes(self.lut_inputs, self.bram_kbit, self.dsp_bits)

    def capacity_in(self, sizes: Sizes) -> dict[str, float]:
        """For a report on this very part, which may count its block RAM in tiles of two."""
        capacity = {str(name): number for name, number in self.capacity.items()}
        blocks = capacity.pop("bram", None)
        if blocks is not None and self.bram_kbit and sizes.bram_kbit:
            capacity["bram"] = blocks * self.bram_kbit / sizes.bram_kbit
        return capacity


class PublishedModule(Table):
    used: dict[Resource, Count]  # by one instance
    lut_ram: Count = 0
    instances: PositiveInt = 1


class Published(Table):
    """A design's figures as a paper prints them, in the units of its part."""

    source: str
    part: str
    used: dict[Resource, Count]
    modules: dict[str, PublishedModule] = Field({})
    note: str | None = None


class FpgaProfile(Table):
    part: str | None = None  # the platform's own, among `parts`
    budget: dict[Resource, Amount] = Field({})  # where a design sets none
    designs: dict[str, ProfileDesign] = Field({})
    parts: dict[str, FpgaPart] = Field({})
    published: dict[str, Published] = Field({})

    @model_validator(mode="after")
    def _parts_are_listed(self) -> Self:
        for name in (self.part, *(design.part for design in self.published.values())):
            if name is not None and name not in self.parts:
                raise ValueError(f"the part {name!r} has no [parts] table. {suggest(name, self.parts)}")
        return self


def read_profile(folder: Path) -> FpgaProfile:
    """The fpga.toml in a platform's folder. A platform without one has an empty profile."""
    path = folder / FILE_NAME
    if not path.exists():
        return FpgaProfile()
    return validate(FpgaProfile, read_toml(path), path)


def installed_profiles() -> list[FpgaProfile]:
    specs = [find_spec(point.module) for _, point in sorted(registry.installed("platforms").items())]
    folders = [folder for spec in specs if spec for folder in spec.submodule_search_locations or ()]
    return [read_profile(Path(folder)) for folder in folders]


def installed_parts() -> dict[str, FpgaPart]:
    return {name: part for profile in installed_profiles() for name, part in profile.parts.items()}
