"""Detectors that search the tree of candidates."""
