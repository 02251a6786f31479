"""What the experiments that compare detectors share."""
