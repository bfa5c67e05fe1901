"""An LU factorisation by MUMPS, whose status is read and whose workspace grows as needed."""

from collections.abc import Mapping

from petsc4py import PETSc

from hho_mpi.errors import MEMORY_ADVICE, RunError

WORKSPACE = "mat_mumps_icntl_14"  # per cent above MUMPS's own estimate
WORKSPACE_TOO_SMALL = (-8, -9, -11, -14, -15, -17, -20)  # values of INFOG(1)
OUT_OF_MEMORY = (-5, -7, -13, -19)
SINGULAR = (-6, -10)
ATTEMPTS = 6


class SingularMatrix(RunError):
    """MUMPS met a zero pivot."""


class Factorisation:
    """The pattern is analysed once. `settings` are PETSc options that the user's override."""

    def __init__(self, matrix: PETSc.Mat, prefix: str, settings: Mapping[str, float]) -> None:
        self._matrix, self._prefix = matrix, prefix
        given = PETSc.Options().getAll()
        users = {name: value for name, value in given.items() if name.startswith("mat_mumps_")}
        defaults = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}
        self._settings = {**defaults, WORKSPACE: 20, **settings, **users}
        self._settings.update(
            {name: given[prefix + name] for name in self._settings if prefix + name in given}
        )
        self.ksp = PETSc.KSP()

    def factorise(self) -> None:
        """Factorise the matrix as it is now. Later changes to it leave the factors alone."""
        for _ in range(ATTEMPTS):
            if not self.ksp:
                self._analyse_and_factorise()
            else:
                self.ksp.pc.setReusePreconditioner(False)
                self.ksp.pc.setUp()
            self.ksp.pc.setReusePreconditioner(True)
            status = self._status()
            if status >= 0:
                return
            self._prepare_retry(status)
        raise _failure(status)

    def solve(self, load: PETSc.Vec, solution: PETSc.Vec, transposed: bool = False) -> None:
        """Too small a workspace for the solve costs a factorisation of the matrix as it is now."""
        for _ in range(ATTEMPTS):
            try:
                (self.ksp.solveTranspose if transposed else self.ksp.solve)(load, solution)
                return
            except PETSc.Error:
                status = self._status()
                if status >= 0:
                    raise
            self._prepare_retry(status)
            self.factorise()
        raise _failure(status)

    def destroy(self) -> None:
        self.ksp.destroy()

    def _prepare_retry(self, status: int) -> None:
        """Raises, unless a larger workspace would help."""
        self.destroy()  # PETSc never clears the failure of a factor
        if status not in WORKSPACE_TOO_SMALL:
            raise _failure(status)
        self._settings[WORKSPACE] = 2 * max(int(self._settings[WORKSPACE]), 0) + 50

    def _analyse_and_factorise(self) -> None:
        """MUMPS reads its options at the analysis, so ours are in the database just for that."""
        options = PETSc.Options(self._prefix or None)
        before = {name: options.getString(name, "") for name in self._settings if name in options}
        for name, value in self._settings.items():
            options[name] = value
        try:
            self.ksp.create(self._matrix.comm)
            self.ksp.setOptionsPrefix(self._prefix or None)
            self.ksp.setOperators(self._matrix)
            self.ksp.setFromOptions()
            self.ksp.setUp()
        finally:
            for name in self._settings:
                if name in before:
                    options[name] = before[name]
                else:
                    del options[name]

    def _status(self) -> int:
        pc = self.ksp.pc
        if pc.getType() != "lu" or pc.getFactorSolverType() != "mumps":
            return 0
        return pc.getFactorMatrix().getMumpsInfog(1)


def _failure(status: int) -> RunError:
    if status in SINGULAR:
        return SingularMatrix(
            "the matrix is singular, so the discrete problem has no unique solution. Look for "
            "nearly flat cells with `check`, an extreme viscosity, or too small a penalty."
        )
    if status in OUT_OF_MEMORY + WORKSPACE_TOO_SMALL:
        return RunError(f"MUMPS ran out of memory (INFOG(1) = {status}). {MEMORY_ADVICE}")
    return RunError(f"MUMPS failed with INFOG(1) = {status}; its manual explains the number.")
