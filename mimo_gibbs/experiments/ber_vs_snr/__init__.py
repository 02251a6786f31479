"""Figures 5 and 7: error rates against SNR."""
