"""Reads events as senders spell them. The models in `inputs` know one spelling only, which is the one that is stored."""
