"""Validation against published figures, and timings against other solvers."""
