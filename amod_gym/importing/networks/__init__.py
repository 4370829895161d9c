"""Road networks, one reader a format."""
