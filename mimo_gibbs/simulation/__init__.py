"""Batches, counts, statistics, stop rules, the store and the executors."""
