"""Users' files: formats, and the roles of their axes."""
