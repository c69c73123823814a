"""The LOLA audio link: its model, its PER curve and modem, and `radiorack lola`."""
