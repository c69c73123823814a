import errno
import socket

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.virtual.iiod import Iiod
from harness.virtual.iiod_context import Attribute, Buffer, Context, IioChannel, IioDevice, constant, number
from harness.virtual.servers import TcpServer
from harness.virtual.world import World


class Counting(Buffer):
    def read(self, size):
        return bytes(range(min(size, 6)))


@pytest.fixture(scope="module")
def port():
    knob = {"value": 1.0}
    attributes = {
        "knob": Attribute(lambda: knob["value"], lambda text: knob.update(value=number(text, 0, 9)))
    }
    channel = IioChannel("voltage0", False, {"fixed": constant("<a>")}, format="le:S12/16>>0")
    server = TcpServer(
        Iiod(
            World(),
            Context("VIRTUAL", {}, [IioDevice("adc", [channel], attributes, open=lambda _: Counting())]),
        ).serve
    )
    yield server.port
    server.close()


def exchange(port, sent):
    with socket.create_connection(("127.0.0.1", port), 60) as client, client.makefile("rb") as reader:
        client.sendall(sent)
        client.shutdown(socket.SHUT_WR)
        return reader.read()


OPEN = b"OPEN iio:device0 4 00000001\r\n"


@pytest.mark.parametrize(
    ("sent", "reply"),
    [
        (b"\r\nVERSION\r\n", b"0.24.virtual\n"),
        (b"ZPRINT\r\n", b"-22\n"),
        (b"READ iio:device0 INPUT voltage0 fixed\r\n", b"4\n<a>\0\n"),
        (b"WRITE adc knob 2\r\n7\0READ adc knob\r\n", b"2\n4\n7.0\0\n"),
        (b"WRITE adc knob 4\r\nnan\0", b"-22\n"),
        (b"WRITE adc INPUT voltage0 fixed 2\r\n7\0", b"-%d\n" % errno.EACCES),
        (b"READ iio:device9 knob\r\n", b"-19\n"),
        (b"READ adc OUTPUT voltage0 fixed\r\n", b"-6\n"),
        (b"READ adc dial\r\n", b"-2\n"),
        (b"READBUF adc 4\r\n", b"-9\n"),
        (OPEN + OPEN, b"0\n-16\n"),
        (OPEN + b"READBUF adc 2\r\nCLOSE adc\r\nEXIT\r\nVERSION\r\n", b"0\n2\n00000001\n\0\0010\n"),
        (OPEN + b"READBUF adc 8\r\n", b"0\n6\n00000001\n\0\1\2\3\4\0050\n"),
        (b"OPEN adc 4 00000002\r\n", b"-22\n"),
        (b"OPEN adc 99999999999 00000001\r\n", b"-22\n"),
    ],
)
def test_each_request_gets_the_reply_that_iiod_gives(port, sent, reply):
    assert exchange(port, sent) == reply


WORDS = (
    "READ OPEN CLOSE READBUF SET TIMEOUT adc knob INPUT DEBUG voltage0 BUFFERS_COUNT CYCLIC 00000001 4 -1 ² é"
)


@given(st.lists(st.lists(st.sampled_from(WORDS.split()), max_size=5), max_size=8))
def test_no_request_ends_the_session_or_keeps_a_buffer_from_the_next_client(port, lines):
    sent = "".join(f"{' '.join(words)}\r\n" for words in lines).encode()
    assert exchange(port, OPEN + sent + b"VERSION\r\n").endswith(b"virtual\n")
    assert exchange(port, OPEN) == b"0\n"
