"""The plant's rules in plain Python, as a metallurgist could check them. Every search is held to these."""
