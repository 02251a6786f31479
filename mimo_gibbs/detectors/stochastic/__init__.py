"""Searches that draw many candidates and keep the cheapest. None samples the posterior."""
