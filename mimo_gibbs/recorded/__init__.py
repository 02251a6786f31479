"""A user's own H and y: reading them, checking them, and detecting what was sent."""
