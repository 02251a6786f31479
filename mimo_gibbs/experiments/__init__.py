"""One module an experiment: settings in, rows out."""
