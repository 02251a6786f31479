"""`sweep`: error rates against any one key."""
