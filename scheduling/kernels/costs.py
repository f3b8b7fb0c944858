"""What the searches share in comparing costs, which they add up in floats."""

NONE = -1
ROUNDING = 1e-6
"""A cost is lower only if it is lower by more than this."""
TIE = 1e-4
"""Added to the price of a change, so that among equal plans the published one stays."""
