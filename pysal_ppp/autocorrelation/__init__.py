"""autocorrelation."""
