"""YAML text, overrides, values and blocks of keys, with errors that name the line and the cause."""
