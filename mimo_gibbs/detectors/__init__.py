"""One module a detector, behind the protocol in `base`."""
