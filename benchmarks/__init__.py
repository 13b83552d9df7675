"""Benchmarks and long simulations: run each as ``python -m benchmarks.<name>``."""
