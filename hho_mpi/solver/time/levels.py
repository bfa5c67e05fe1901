"""The last few states of a run, as the rows of one array, which one product combines."""

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.scheme.inertia import TimeDerivative
from hho_mpi.solver.time.formulas import slope_weights, value_weights
from hho_mpi.space.layout import State

KEPT = 6  # which judge a formula of order 5
CROWDED = 0.1  # of the step: levels closer together would magnify the iteration's error


class Vectors:
    """States as flat arrays: the cells, then all of the rank's faces."""

    def __init__(self, discretisation: Discretisation) -> None:
        domain, zeros = discretisation.domain, discretisation.space.zeros()
        self._shapes, self._cut = (zeros.cells.shape, zeros.faces.shape), zeros.cells.size
        self.size, self.comm = self._cut + zeros.faces.size, domain.comm
        self._cells = domain.statistics.cells
        self._layout, speed = zeros.layout, discretisation.scales.speed
        self._to_speeds = speed / zeros.layout.sizes(speed)  # so that a scalar counts as a velocity
        zeros.hybrid[:] = self._to_speeds[:, None] / (2 * self._cells) ** 0.5
        zeros.faces[domain.halo.owned] = (
            self._to_speeds[:, None] / (2 * domain.statistics.faces) ** 0.5
        )
        self.weights = self.flat(zeros)  # of the root mean square velocity of cells and faces

    def flat(self, state: State) -> Floats:
        return np.concatenate([state.cells.ravel(), state.faces.ravel()])

    def state(self, vector: Floats) -> State:
        """A view."""
        cells, faces = vector[: self._cut], vector[self._cut :]
        return State(cells.reshape(self._shapes[0]), faces.reshape(self._shapes[1]), self._layout)

    def cell_part(self, rows: Floats) -> Floats:
        return rows[..., : self._cut]

    def speeds(self, cell_parts: Floats) -> Floats:
        """(row,): the root mean square of u_T. Every cell counts alike, so that the large ones of a
        far field do not hide the rest. Collective."""
        hybrid = cell_parts.reshape(len(cell_parts), *self._shapes[0])[:, :, 1:]
        squares = np.einsum("rcim,rcim->ri", hybrid, hybrid) @ self._to_speeds**2
        return np.sqrt(self.comm.allreduce(squares) / self._cells)


class Levels:
    def __init__(self, vectors: Vectors) -> None:
        self._vectors, self._rows = vectors, np.zeros((KEPT, vectors.size))
        self.times: list[float] = []  # newest first
        self._slots: list[int] = []

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, index: int) -> Floats:
        return self._rows[self._slots[index]]

    def push(self, time: float, vector: Floats) -> None:
        self.keep(list(range(min(len(self), KEPT - 1))))
        slot = min(set(range(KEPT)) - set(self._slots))
        self._rows[slot] = vector
        self.times, self._slots = [time, *self.times], [slot, *self._slots]

    def keep(self, indices: list[int]) -> None:
        self.times = [self.times[index] for index in indices]
        self._slots = [self._slots[index] for index in indices]

    def spaced(self, step: float) -> list[int]:
        """Those that are not too close to a newer one for a step of this length."""
        kept = [0]
        for index, time in enumerate(self.times):
            if self.times[kept[-1]] - time > CROWDED * step:
                kept.append(index)
        return kept

    def extrapolated(self, time: float, degree: int) -> Floats:
        return self._by_slot(value_weights(self.times[: degree + 1], time)) @ self._rows

    def derivative(self, time: float, order: int) -> TimeDerivative:
        """For a new state at `time`."""
        weights = slope_weights([time, *self.times[:order]])
        lag = self._by_slot(weights[1:]) @ self._rows
        return TimeDerivative(float(weights[0]), self._vectors.state(lag))

    def misses(self, time: float, vector: Floats) -> Floats:
        """(degree,): how far each extrapolation is from a new state. Collective."""
        counts, vectors = range(1, len(self) + 1), self._vectors
        weights = np.array([self._by_slot(value_weights(self.times[:n], time)) for n in counts])
        differences = weights @ vectors.cell_part(self._rows)
        differences -= vectors.cell_part(vector)
        return vectors.speeds(differences)

    def _by_slot(self, weights: Floats) -> Floats:
        result = np.zeros(KEPT)
        result[self._slots[: len(weights)]] = weights
        return result
