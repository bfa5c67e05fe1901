import os

import pytest

from tests.launch import ENVIRONMENT, mpirun

REPORT = "import threadpoolctl as t; print(max(p['num_threads'] for p in t.threadpool_info()))"


@pytest.mark.parametrize("imports", ["hho_mpi, numpy", "numpy, hho_mpi"])
@pytest.mark.parametrize("chosen", [None, 2])
def test_one_blas_thread_unless_the_user_chose(monkeypatch, imports, chosen):
    for name in [name for name in ENVIRONMENT if name.endswith("_NUM_THREADS")]:
        monkeypatch.delitem(ENVIRONMENT, name)
    environment = {"OMP_NUM_THREADS": str(chosen)} if chosen else {}
    done = mpirun(1, "-c", f"import {imports}; {REPORT}", environment=environment)
    assert int(done.stdout) == min(chosen or 1, len(os.sched_getaffinity(0)))
