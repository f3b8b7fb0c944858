"""The particle swarm that every search runs. It knows nothing of steel."""
