"""Constellations, channels and the one problem type that detectors see."""
