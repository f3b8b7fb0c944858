"""Lower bounds: no valid plan of a group costs less."""
