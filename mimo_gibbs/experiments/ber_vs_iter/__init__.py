"""Figures 3, 4 and 6: error rates against iterations."""
