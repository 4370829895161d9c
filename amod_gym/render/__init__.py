"""Pictures of a city and of its fleet at work."""
