"""When each heat is cast: the search that moves heats and their lines under a timetable, and its bound."""
