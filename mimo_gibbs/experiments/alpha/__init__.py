"""Figures 1 and 2: the roots of equation (19) against SNR."""
