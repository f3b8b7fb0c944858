"""Brings files into a running plant: `holdings` reads what it has, `compare` tells the difference, `apply` sends it."""
