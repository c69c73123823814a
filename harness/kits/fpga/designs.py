"""A platform's designs: the profile's, merged with the bench file's."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from harness.config.design_spec import DesignSpec
from harness.errors import InputError, suggest
from harness.kits.fpga.profile import FILE_NAME, FpgaProfile, ProfileDesign, read_profile

_FILE_KEYS = {"report", "module_report", "build", "sources"}


@dataclass(frozen=True)
class FpgaDesign:
    name: str
    table: ProfileDesign
    folder: Path  # what its paths are relative to, and where its build runs
    place: str  # for messages: the file and the table
    profile: FpgaProfile


def merge_designs(
    profile_folder: Path, tables: Mapping[str, DesignSpec], bench_file: Path, dut: str
) -> dict[str, FpgaDesign]:
    """A bench file's table changes single keys of the profile's design of that name.

    If it names files, it replaces the design, and keeps only the profile's `budget` and `growth`.
    """
    profile = read_profile(profile_folder)
    designs = {
        name: FpgaDesign(
            name, table, profile_folder, f"{profile_folder / FILE_NAME}, designs.{name}", profile
        )
        for name, table in profile.designs.items()
    }
    for name, table in tables.items():
        place = f"{bench_file}, duts.{dut}.fpga.{name}"
        given = table.model_dump(by_alias=True, exclude_unset=True)
        inherited = profile.designs.get(name)
        if given.keys() & _FILE_KEYS:
            folder = bench_file.parent
            kept = inherited.model_dump(include={"budget", "growth"}) if inherited else {}
        elif inherited:
            folder, kept = profile_folder, inherited.model_dump(by_alias=True)
        else:
            raise InputError(
                f'{place}: add report = "PATH", or name one of the profile\'s designs. '
                f"{suggest(name, profile.designs)}"
            )
        merged = kept | given | {"budget": kept.get("budget", {}) | table.budget}
        designs[name] = FpgaDesign(name, ProfileDesign(**merged), folder, place, profile)
    return designs
