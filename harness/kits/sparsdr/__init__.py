"""SparSDR."""
