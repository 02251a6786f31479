"""Sections IV and V: each bound beside the quantity that it bounds."""
