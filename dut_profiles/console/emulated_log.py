"""A log line that another thread of the firmware prints in the middle of a reply."""

LOG_LINE = b"[00:00:12.345,000] <inf> power: battery ok\r\n"
SPLIT_LINE_MEANING = "a log line lands inside the count of this burst"


def split_by_log(reply: bytes, offset: int) -> bytes:
    return reply[:offset] + LOG_LINE + reply[offset:]
