"""Finding, fetching, reading and simulating recordings."""
