"""Changing the plan. Every change is described as events, priced on a copy, applied whole, and can be undone."""
