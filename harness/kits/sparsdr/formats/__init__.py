"""SparSDR's four sample formats, as encoders and decoders that take a stream in pieces of any length."""
