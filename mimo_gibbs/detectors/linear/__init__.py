"""Detectors that filter y, and then decide symbol by symbol."""
