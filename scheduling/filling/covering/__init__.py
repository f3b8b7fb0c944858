"""Plans as coverings of the due orders by chains: column generation, its bound, and dives for a plan."""
