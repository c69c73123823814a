"""A password that is written in an address reaches no message, and nothing that a run leaves."""

import pytest

from harness import InputError, RackError, open_rack
from harness.transport.passwords import without_password
from tests.campaign_runs import ROOT, last_run, own_campaign

SECRET = "hunter2"
OWN_DRIVER = """
from harness import RackError
from harness.capabilities.device import Connection, Identity

class Oven:
    Settings = Connection

    def __init__(self, settings, context):
        self.address, self.wire = settings.address, context.wire

    def open(self):
        self.wire.note(f"opened {self.address}")
        return Identity(f"Oven at {self.address}")

    def close(self): ...

    def heat(self):
        raise RackError(f"{self.wire.device}: no reply from {self.address}.")
"""


def files_with_the_secret(folder):
    return [
        path.name for path in folder.rglob("*") if path.is_file() and SECRET.encode() in path.read_bytes()
    ]


@pytest.mark.parametrize(
    "table",
    [
        f'[duts.a]\nprofile = "e310"\nrx.address = "ssh://root:{SECRET}@127.0.0.1:9"',
        f'[duts.a]\nprofile = "e310"\nrx.address = "ssh://me@lab:{SECRET}@127.0.0.1:9"',
        f'[duts.a]\nprofile = "e310"\nrx.address = "ssh://root:{SECRET}/1@127.0.0.1:9"',
        f'[instruments.a]\ndriver = "hmc624"\naddress = "rfc2217://root:{SECRET}@127.0.0.1:9"',
        f'[instruments.a]\ndriver = "rigol-dp832"\naddress = "ASRLsocket://root:{SECRET}@127.0.0.1:9::INSTR"',
    ],
    ids=["ssh", "@ in the user", "/ in the password", "serial server", "VISA"],
)
def test_a_shipped_drivers_address_with_a_password_is_refused_without_showing_it(desk, table):
    with pytest.raises(InputError, match=r"\.a\.(rx\.)?address: passwords do not belong") as refusal:
        open_rack(desk(table)).close()
    assert SECRET not in str(refusal.value)


def test_a_refused_run_keeps_no_password(desk, tmp_path, campaign):
    open_rack(desk(), results=(results := tmp_path / "results")).close()
    bench = desk(f'[instruments.a]\ndriver = "hmc624"\naddress = "rfc2217://root:{SECRET}@127.0.0.1:9"')
    test = own_campaign(tmp_path, "def test_it(record): record('x', 1, unit='V')")
    run = campaign(test, "-c", ROOT / "pyproject.toml", "--bench", bench, results=results)
    assert run.returncode == 4 and "instruments.a.address" in last_run(results).notes[0]
    assert SECRET not in run.stdout and files_with_the_secret(results) == []


def test_the_address_in_an_error_of_a_users_own_driver_is_kept_without_its_password(
    desk, tmp_path, radiorack
):
    (tmp_path / "oven.py").write_text(OWN_DRIVER)
    bench = desk(f'[instruments.oven]\ndriver = "oven.py:Oven"\naddress = "http://root:{SECRET}@127.0.0.1:9"')
    results = tmp_path / "results"
    with pytest.raises(RackError), open_rack(bench, results=results) as rack:
        rack.record("x", 1, unit="V")
        rack.instrument("oven").heat()
    assert radiorack("export", "--results", results, "-o", results / "all.csv").returncode == 0
    assert files_with_the_secret(results) == []
    assert "no reply from http://root@127.0.0.1:9." in (results / "all.csv").read_text("utf-8")


@pytest.mark.parametrize(
    "address", ["ssh://me@lab@host:22", "ssh://root@[::1]:22", "http://host:80/a@b", "COM3"]
)
def test_an_address_with_no_password_stays_as_it_is(address):
    assert without_password(address) == address
