"""Lives through an order history day by day, with the daemon's own rules and planner."""
