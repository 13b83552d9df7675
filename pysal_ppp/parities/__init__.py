"""parities."""
