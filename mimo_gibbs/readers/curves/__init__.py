"""Other people's curves, in text tables."""
