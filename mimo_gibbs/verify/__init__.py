"""The regression: the claims of the paper and our published numbers, recomputed."""
