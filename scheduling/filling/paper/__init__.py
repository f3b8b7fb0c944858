"""The particle swarm of Kovačič and Šarler (2012), kept as published: the baseline."""
