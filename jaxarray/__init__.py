"""Antenna-array synthesis in JAX."""
