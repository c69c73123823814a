from harness.reference.prbs import prbs, prbs_bytes


def test_the_sequences_begin_as_the_bluetooth_specification_says():
    assert "".join(map(str, prbs(9)[:20])) == "11111111100000111101"
    assert prbs_bytes(9, 8).hex() == "ffc1fbe84c90728b"  # as in the tables of Zephyr and NimBLE
    assert (len(prbs(15)), prbs(15).sum()) == (32767, 16384)
