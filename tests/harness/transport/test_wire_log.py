import os

import pytest

from harness.errors import RackError
from harness.transport.ssh import Ssh
from harness.transport.wire_log import Wire, WireLog


def test_a_password_never_reaches_the_wire_log(tmp_path, monkeypatch):
    monkeypatch.setenv("BOARD_PASSWORD", "s3cr\\ét")
    wire = Wire("board", WireLog(tmp_path / "wire.log"))
    Ssh("ssh://root@127.0.0.1", wire, timeout_s=1, password_env="BOARD_PASSWORD")  # which does no I/O
    wire.received("password was s3cr\\ét".encode())
    wire.note("s3cr\\ét")
    wire.log.close()
    logged = (tmp_path / "wire.log").read_text("utf-8")
    assert "password was" in logged and "s3cr" not in logged


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")  # noqa: PTH110
def test_a_full_disk_never_stops_a_command_but_is_reported(tmp_path):
    (tmp_path / "wire.log").symlink_to("/dev/full")
    log = WireLog(tmp_path / "wire.log")
    Wire("supply", log).sent(b"OUTP OFF")
    with pytest.raises(RackError, match="No space left"):
        log.check()
    log.close()
