"""Whether a sampler's move keeps the posterior, and how long its chain takes to get there."""
