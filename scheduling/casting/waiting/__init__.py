"""The timetable of a plan that looks ahead, in which each sequence waits until it is needed."""
