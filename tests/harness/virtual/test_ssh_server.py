import threading

import pytest

from harness.errors import InputError
from harness.transport.port import Disconnected
from harness.transport.ssh import Ssh
from harness.transport.wire_log import Wire, WireLog
from harness.virtual.rack import VirtualRack
from harness.virtual.ssh_server import SshServer
from harness.virtual.world import World


def serve_board(rack, name):
    return SshServer(rack, name, lambda command: (0, "done\n", ""), lambda: True)


def client(rack, server, wire, address=None, key="board.key"):
    return Ssh(
        address or server.end["address"],
        wire,
        timeout_s=30,
        key=rack.folder / key,
        known_hosts=rack.folder / "board.known_hosts",
    )


def test_closed_rack_leaves_no_thread_or_event_loop_of_its_ssh_server(tmp_path):
    with VirtualRack(World(), tmp_path) as rack:
        server = serve_board(rack, "board")
        ssh = client(rack, server, Wire("board"))
        ssh.open()
        assert ssh.run("true").stdout == "done\n"
    assert "board" not in [thread.name for thread in threading.enumerate()]
    assert server._loop.is_closed()
    server.drop_clients()  # a board may lose its power after that
    with pytest.raises(Disconnected):
        ssh.run("true")


def test_password_in_an_address_is_never_shown_and_a_failed_login_says_where_it_belongs(tmp_path):
    wire = Wire("board", WireLog(tmp_path / "wire.log"))
    with VirtualRack(World(), tmp_path) as rack:
        server, _ = serve_board(rack, "board"), serve_board(rack, "other")
        address = f"ssh://root:s3cret@127.0.0.1:{server.port}"
        with pytest.raises(InputError, match=r"password in the address is not used.*password_env") as refusal:
            client(rack, server, wire, address, key="other.key").open()
        client(rack, server, wire, address).open()
    wire.log.close()
    logged = (tmp_path / "wire.log").read_text("utf-8")
    assert f"opened ssh://root@127.0.0.1:{server.port}" in logged
    assert "s3cret" not in logged + str(refusal.value)
