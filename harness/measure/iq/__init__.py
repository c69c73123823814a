"""A packet link whose modem runs on the host, over any radio that moves IQ samples."""
