import pytest


@pytest.fixture
def desk(tmp_path):
    """Writes the file of a bench with no devices, and returns its path."""

    def write(text=""):
        (tmp_path / "bench.toml").write_text(f'name = "desk"\n{text}')
        return tmp_path / "bench.toml"

    return write
