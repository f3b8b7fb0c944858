"""The plant as heatplan knows it, and how each entry of the log changes that. No I/O."""
