"""Whether Python finds our five packages, and not others of the same names."""

from collections.abc import Iterator
from importlib.metadata import packages_distributions
from importlib.util import find_spec
from pathlib import Path

from harness.doctor.diagnosis import Diagnosis
from harness.folder import find_folder

PACKAGES = ("harness", "instruments", "dut_profiles", "campaigns", "reports")


def check_installation() -> Iterator[Diagnosis]:
    problems = list(_shadows(Path(__file__).resolve().parents[2]))
    yield from (Diagnosis("problem", text) for text in problems)
    if not problems:
        yield Diagnosis("ok", "installation: no other package hides one of Radiorack's")


def _shadows(home: Path) -> Iterator[str]:
    providers, folder = packages_distributions(), (find_folder() or Path()).resolve()
    for name in PACKAGES:
        spec = find_spec(name)
        found = Path(spec.origin).resolve() if spec and spec.origin else None
        if others := sorted(set(providers.get(name, ())) - {"radiorack"}):
            yield (
                f"The package {others[0]} also installs `{name}`, which clashes with Radiorack's. Give "
                "Radiorack a virtual environment of its own."
            )
        elif found != home / name / "__init__.py":
            yield f"`import {name}` finds {found or 'nothing'}, and not Radiorack's. Take that off PYTHONPATH."
        for own in (folder / name / "__init__.py", folder / f"{name}.py"):
            if folder != home and own.exists() and own != found:
                yield f"{own} hides Radiorack's `{name}` under `python -m pytest`. Rename it."
