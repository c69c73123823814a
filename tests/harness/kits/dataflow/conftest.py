import shutil
import subprocess
from pathlib import Path

import pytest

import dut_profiles.dsp
from harness.kits.dataflow.formats.design_file import load_design

STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"]
SANITIZED = ["-fsanitize=undefined", "-fno-sanitize-recover=all"]


@pytest.fixture(scope="session")
def shipped():
    return Path(dut_profiles.dsp.__path__[0], "graphs")


@pytest.fixture
def design(tmp_path):
    """From the elements inside <graph>, which start on line 1."""

    def load(elements, bits=24, name="radio"):
        path = tmp_path / f"{name}.xml"
        path.write_text(f'<graph name="{name}" bits="{bits}">{elements}</graph>', encoding="utf-8")
        return load_design(path)

    return load


@pytest.fixture
def chain(design, tmp_path):
    """Samples from a file, through one converter, to a print."""

    def load(converter, samples, *, scales=(1, 1), bits=24, define=""):
        (tmp_path / "samples.txt").write_text("\n".join(repr(float(sample)) for sample in samples))
        return design(
            f"""{define}<converter name="source" type="file" path="samples.txt"/>
            <converter name="it" {converter}/> <converter name="output" type="print"/>
            <queue name="in" from="source" to="it" scale="{scales[0]}"/>
            <queue name="out" from="it" to="output" scale="{scales[1]}"/>""",
            bits,
        )

    return load


@pytest.fixture
def run_c(tmp_path):
    """Compiles with every warning an error, and runs under the undefined-behaviour sanitizer."""
    if not shutil.which("cc"):
        pytest.skip("there is no C compiler")

    def run(source, given="", *flags):
        (tmp_path / "radio.c").write_text(source)
        for command, text in (
            (["cc", *STRICT, *SANITIZED, *flags, "radio.c", "-lm"], ""),
            (["./a.out"], given),
        ):
            done = subprocess.run(
                command, cwd=tmp_path, input=text, capture_output=True, text=True, timeout=300
            )
            assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.splitlines()

    return run


@pytest.fixture
def am(shipped):
    return load_design(shipped / "am.xml")
