"""Validated, frozen settings for each experiment. Quick to import, so that errors are too."""
