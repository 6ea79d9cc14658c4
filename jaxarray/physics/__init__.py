"""Geometry, elements, coupling and patterns, as pure functions."""
