"""kriging."""
