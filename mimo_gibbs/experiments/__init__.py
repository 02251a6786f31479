"""A folder for each experiment, with its `keys`, its `measure` and its `figure`."""
