"""What moves idle vehicles: coverage cells, steering, and flows between zones."""
