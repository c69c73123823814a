"""The SSH transport against real OpenSSH and Dropbear, on a board whose system is BusyBox."""

import random
import shlex
import subprocess
import sys
from contextlib import closing
from itertools import cycle
from pathlib import Path

import asyncssh
import pytest

from harness.errors import InputError
from harness.transport.port import Disconnected, NoReply
from harness.transport.ssh import FileRefused, Ssh
from harness.transport.wire_log import Wire
from tests.campaign_runs import ROOT, wait_until
from tests.witnesses import needs
from tests.witnesses.linux_board import PASSWORD, linux_board, ssh_network


@pytest.fixture(params=["openssh", "dropbear"])
def server(request):
    with ssh_network():
        yield request.param


@pytest.fixture
def board(server, tmp_path):
    with linux_board(tmp_path / "board", server, disk="2m") as board:
        yield board


@pytest.fixture
def log_in(tmp_path, monkeypatch):
    """With the board's key, unless another is given. The user's own keys and agent are out of reach."""
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("SSH_AUTH_SOCK", raising=False)

    def connect(board, **changes):
        files = {"key": board.folder / "key", "known_hosts": board.folder / "known_hosts"}
        ssh = Ssh(board.end["address"], Wire("duts.a.tx"), timeout_s=60, **files | changes)
        ssh.open()
        return closing(ssh)

    return connect


def test_a_key_or_a_password_logs_in_and_each_refusal_names_its_cause(board, log_in, monkeypatch):
    monkeypatch.setenv("RIGHT", PASSWORD)
    monkeypatch.setenv("WRONG", "another")
    for changes in ({}, {"key": None, "password_env": "RIGHT"}):
        with log_in(board, **changes) as ssh:
            assert ssh.run("hostname").stdout == "VIRTUAL-board\n"
    for changes, cause in [
        ({"key": None, "password_env": "WRONG"}, "cannot log in .*Check `key` or `password_env`"),
        ({"key": None, "password_env": "UNSET"}, "the variable UNSET, which is not set"),
        ({"key": board.folder / "host_key"}, "cannot log in"),
        ({"key": board.folder / "absent"}, "cannot read the private key .*absent: No such file"),
        ({"key": board.folder / "known_hosts"}, "cannot read the private key .*known_hosts"),
    ]:
        with pytest.raises(InputError, match=f"^duts.a.tx: .*{cause}"):
            log_in(board, **changes)


def test_root_with_no_password_logs_in_as_on_ettuss_image(server, log_in, tmp_path):
    with linux_board(tmp_path / "board", server, password="") as board, log_in(board, key=None) as ssh:
        assert ssh.run("id -u").stdout == "0\n"


def test_an_unknown_or_changed_host_key_is_refused_and_the_advice_works(board, log_in, tmp_path):
    known, another_key = tmp_path / "known", (board.folder / "home/.ssh/authorized_keys").read_text()
    with pytest.raises(InputError, match=r"host key .* is not in"):
        log_in(board, known_hosts=known)
    known.write_text("half-a-line\n")
    with pytest.raises(InputError, match=r"cannot read the list of known hosts .*known: .*half-a-line"):
        log_in(board, known_hosts=known)
    known.write_text(f"[127.0.0.1]:{board.port} {another_key}")
    with pytest.raises(InputError, match="or has changed") as refusal:
        log_in(board, known_hosts=known)
    needs.program("ssh-keyscan", "openssh-client")
    advice = shlex.split(str(refusal.value).rpartition(": ")[2])
    known.write_bytes(subprocess.run([*advice, "-T60"], capture_output=True, check=True).stdout)
    with log_in(board, known_hosts=known) as ssh:
        assert ssh.run("true").status == 0


def test_files_cross_whole_and_each_refusal_names_its_cause_and_keeps_the_connection(board, log_in):
    data = random.Random(0).randbytes(2**20)
    with log_in(board) as ssh:
        ssh.put(data, "/tmp/it's a file", 60)
        assert ssh.get("/tmp/it's a file", 2**30, 60) == data and ssh.free_bytes("/tmp") == 2**20
        assert ssh.run("mkdir /tmp/ro && mount -t tmpfs -o ro tmpfs /tmp/ro").status == 0
        for action, cause in [
            (lambda: ssh.get("/tmp/absent", 1, 60), "cannot read /tmp/absent .*: there is no such file"),
            (lambda: ssh.put(b"a", "/tmp/absent/a", 60), "there is no folder /tmp/absent"),
            (lambda: ssh.free_bytes("/tmp/absent"), "there is no such folder"),
            (lambda: ssh.put(b"a", "/tmp/ro", 60), "it is a folder"),
            (lambda: ssh.put(b"a", "/tmp/ro/a", 60), "the disk is read-only"),
            (lambda: ssh.put(3 * data, "/tmp/large", 60), "cannot write /tmp/large .*: the disk is full"),
        ]:
            with pytest.raises(FileRefused, match=cause):
                action()
        assert ssh.run("true").status == 0


def test_a_session_that_the_server_closes_before_it_starts_is_started_again(board, log_in, monkeypatch):
    create, drops = asyncssh.SSHClientConnection.create_session, cycle([True, False])

    async def drop_every_other(*arguments, **options):
        if next(drops):
            raise asyncssh.ChannelOpenError(asyncssh.OPEN_REQUEST_SESSION_FAILED, "Session request failed")
        return await create(*arguments, **options)

    with log_in(board) as ssh:
        monkeypatch.setattr(asyncssh.SSHClientConnection, "create_session", drop_every_other)
        assert ssh.run("echo a >> /tmp/once").status == 0 and ssh.get("/tmp/once", 10, 60) == b"a\n"


def test_a_server_without_sftp_says_so(server, log_in, tmp_path):
    with linux_board(tmp_path / "board", server, sftp=False) as board, log_in(board) as ssh:
        with pytest.raises(FileRefused, match="offers no SFTP"):
            ssh.put(b"a", "/tmp/a", 60)
        assert ssh.run("true").status == 0


def test_a_commands_status_signal_silence_and_lost_connection_are_told_apart(board, log_in):
    with log_in(board) as ssh:
        done = ssh.run(r"printf 'a\377'; echo b >&2; exit 3")
        assert (done.status, done.stdout, done.stderr) == (3, r"a\xff", "b\n")
        assert ssh.run("kill -TERM $$").status == -15
        with pytest.raises(NoReply, match=r"'sleep 600' .* took over"):
            ssh.run("sleep 600", 0.1)
        ssh.open()
        with pytest.raises(Disconnected):
            ssh.run("kill -KILL $PPID; sleep 600")


def test_a_board_ends_with_the_process_that_started_it(tmp_path):
    needs.namespaces(), needs.program("sshd", "openssh-server"), needs.program("busybox", "busybox")
    code = f"""from tests.witnesses.linux_board import *
with ssh_network(), linux_board(Path({str(tmp_path / "board")!r})) as board:
    print(board.first_pid, flush=True)
    input()"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], cwd=ROOT, **pipes) as test:
        first = Path("/proc", test.stdout.readline().decode().strip(), "exe")
        assert first.exists()
        test.kill()
        wait_until(lambda: not first.exists(), "the board's first process to end")
