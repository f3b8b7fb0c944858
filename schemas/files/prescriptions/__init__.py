"""The prescriptions file: its forms, its limits, and the guards against dropping one."""
