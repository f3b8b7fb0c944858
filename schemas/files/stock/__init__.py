"""The stock file: the lots in the billet yard."""
