"""Who serves whom. Each rule proposes, and ``fleet.stops.commit`` carries it out."""
