"""Channel models. Each has entries of unit mean power."""
