"""Which sequence goes where and when: the compiled timing, the moves of heats, and the bound."""
