"""A folder for each family of detectors, with the machinery that the family shares."""
