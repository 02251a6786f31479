"""Table I: what each detector spends to be as good as ML."""
