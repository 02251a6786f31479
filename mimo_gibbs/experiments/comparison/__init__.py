"""Running detectors against each other: what the experiments on error rates share."""
