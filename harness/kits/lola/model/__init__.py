"""The LOLA audio link (Etrillard et al., IEEE TCAS-II, 2022): waveform, coding, receiver and error rates."""
