"""Slow, literal versions of the papers' formulas."""
