"""Which heat or lot serves each order, and on which day: the search behind draws and looking ahead."""
