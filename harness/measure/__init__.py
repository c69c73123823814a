"""The steps of the packet error rate campaign."""
