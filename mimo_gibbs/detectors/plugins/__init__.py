"""Users' own detectors: finding them, calling them, and noticing when they change."""
