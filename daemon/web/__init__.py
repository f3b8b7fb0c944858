"""The heat board and the HTTP API."""
