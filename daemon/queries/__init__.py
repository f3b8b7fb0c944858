"""One moment of the plant, and the questions that the board, the API and `heatplan explain` ask of it."""
