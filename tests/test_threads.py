import os

import pytest
from threadpoolctl import threadpool_info

from tests.launch import ENVIRONMENT, mpirun

REPORT = "import threadpoolctl as t; print(max(p['num_threads'] for p in t.threadpool_info()))"


@pytest.mark.parametrize("imports", ["hho_mpi, numpy", "numpy, hho_mpi"])
@pytest.mark.parametrize(
    ("settings", "threads"),
    [
        ({}, 1),
        ({"OMP": "2"}, 2),
        ({"OPENBLAS": "2", "OMP": ""}, 2),
        ({"OMP": ""}, 1),
        ({"OMP": "0", "OPENBLAS": "all"}, 1),
        ({"MKL": "2"}, 1),
    ],
    ids=str,
)
def test_one_openblas_thread_unless_the_user_chose(monkeypatch, imports, settings, threads):
    layers = [library.get("threading_layer") for library in threadpool_info()]
    if settings.get("OMP") == "" and "openmp" in layers:
        pytest.skip("OpenMP heeds no other variable, and LLVM's aborts if its own is empty")
    for name in [name for name in ENVIRONMENT if name.endswith("_NUM_THREADS")]:
        monkeypatch.delitem(ENVIRONMENT, name)
    environment = {f"{library}_NUM_THREADS": value for library, value in settings.items()}
    done = mpirun(1, "-c", f"import {imports}; {REPORT}", environment=environment)
    assert int(done.stdout) == min(threads, len(os.sched_getaffinity(0)))
