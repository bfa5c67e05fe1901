"""Condensation, the distributed system, Newton's method and continuation."""
