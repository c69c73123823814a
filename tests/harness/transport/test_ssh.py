import asyncio
import threading

import pytest

from harness.errors import InputError
from harness.transport import ssh
from harness.transport.wire_log import Wire


def test_two_threads_that_need_the_event_loop_at_once_get_the_same_one(monkeypatch):
    shared, loops, make_loop = ssh._SharedLoop(), [], asyncio.new_event_loop
    second = threading.Thread(target=lambda: loops.append(shared()))

    def make_while_another_thread_asks():
        if threading.current_thread() is not second:
            second.start()
            second.join(0.2)  # with no lock, it would be done by now, with a loop of its own
        return make_loop()

    monkeypatch.setattr(asyncio, "new_event_loop", make_while_another_thread_asks)
    loops.append(shared())
    second.join()
    assert loops[0] is loops[1]
    loops[0].call_soon_threadsafe(loops[0].stop)


def test_password_in_a_malformed_address_is_not_shown():
    with pytest.raises(InputError, match=r"'ssh://root@127\.0\.0\.1:port' is no SSH address"):
        ssh.Ssh("ssh://root:s3cret@127.0.0.1:port", Wire("board"), timeout_s=1)
