"""The `compare` command: where curves reach a rate, and the gaps between them."""
