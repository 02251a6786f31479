"""Drawing the curves of a comparison."""
