"""SparSDR (Khazraee et al., MobiSys 2019): send only the bins of a short-time FFT that hold a signal.

Time is counted in ticks of half an FFT: window `t` covers N input samples from sample t × N/2.
Bins are in FFT order: 0 is the centre frequency, and N/2 to N − 1 lie below it.
"""
