"""YAML text to validated settings, with errors that name the file, the line and the cause."""
