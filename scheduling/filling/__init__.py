"""Which orders share a heat: the searches, and the bounds on what they can reach."""
