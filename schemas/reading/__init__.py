"""Reads events as senders spell them. The models in `inputs` know one spelling only: the one that is stored."""
