"""What every method stands on: checks, alignment, geometry and results."""
