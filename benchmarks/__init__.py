"""Validation against published figures, and timings against other solvers."""

import hho_mpi  # noqa: F401  (before numpy, so that it uses one BLAS thread)
