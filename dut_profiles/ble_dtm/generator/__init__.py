"""A virtual bench of one Bluetooth board, a cable and a vector generator. Its profile is ble-dtm."""
