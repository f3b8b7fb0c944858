"""Machinery that knows nothing of steel: the compile cache, random numbers and the time budget."""
