"""Records of trips, placed on a network's nodes."""
