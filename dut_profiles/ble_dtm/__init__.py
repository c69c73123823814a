"""Any Bluetooth LE radio in Direct Test Mode."""

LABEL = "BLE DTM"
REPORT_ORDER = 6
