import hho_mpi  # noqa: F401  (before numpy, so that the tests too use one BLAS thread)
