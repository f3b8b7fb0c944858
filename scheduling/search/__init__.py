"""The steps from a problem to a plan, and the swarms that run the moves of lines and heats."""
