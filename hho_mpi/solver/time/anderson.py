"""Anderson's acceleration, which is to a frozen Jacobian what GMRES is to a preconditioner."""

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.solver.time.levels import Vectors

DEPTH = 8  # iterates, after which it starts afresh


class Anderson:
    """From iterates x_i with updates f_i, the next is sum c_i (x_i - f_i), where the c_i sum to one
    and make sum c_i f_i least."""

    def __init__(self, vectors: Vectors) -> None:
        self._vectors, self._count = vectors, 0
        self._updates, self._results = np.zeros((2, DEPTH, vectors.size))
        self._products = np.zeros((DEPTH, DEPTH))

    def forget(self) -> None:
        self._count = 0

    @np.errstate(over="ignore", invalid="ignore")
    def add(self, iterate: Floats, update: Floats) -> float:
        """Returns the size of the update. Collective."""
        row = self._count % DEPTH
        self._count = count = row + 1
        np.subtract(iterate, update, out=self._results[row])
        np.multiply(update, self._vectors.weights, out=self._updates[row])
        products = self._vectors.comm.allreduce(self._updates[:count] @ self._updates[row])
        self._products[row, :count] = self._products[:count, row] = products
        return float(np.sqrt(products[row]))

    def next(self) -> Floats:
        count = self._count
        products = self._products[:count, :count]
        sizes = np.sqrt(products.diagonal())
        if count == 1 or not sizes.all():
            return self._results[count - 1].copy()
        cosines = products / np.outer(sizes, sizes) + 1e-10 * np.eye(count)
        shares = np.linalg.solve(cosines, sizes.min() / sizes) / sizes
        last = self._results[count - 1]
        return last + (shares[:-1] / shares.sum()) @ (self._results[: count - 1] - last)
