"""Detectors that lower the cost one unknown at a time: on the levels, or on a relaxation."""
