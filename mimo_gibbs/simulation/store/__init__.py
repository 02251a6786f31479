"""Finished batches on disk: one append-only log a job, one checksummed line a batch."""
