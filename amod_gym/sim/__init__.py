"""What changes in an episode: the fleet, the requests, and the compiled step."""
