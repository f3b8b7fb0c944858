"""The orders file: which columns hold an order, which rows count, and how much of each is open."""
