"""Statistics of a swarm, recorded as it runs."""
