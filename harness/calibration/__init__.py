"""The work of `radiorack calibrate`: measures a bench's fixed losses and delays."""
