"""A stock USRP E310, through UHD's example programs."""

LABEL = "Stock E310"
REPORT_ORDER = 5
