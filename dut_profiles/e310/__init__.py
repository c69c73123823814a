"""The USRP E310, running the LOLA link on the device, with its console over SSH."""

LABEL = "E310"
REPORT_ORDER = 1
