"""Running NGSolve and OpenFOAM. Each script solves one problem and prints one line of JSON."""

import json
import os
import sys
from pathlib import Path

from benchmarks import harness

HERE = Path(__file__).parent
PYTHONS = {"NGSolve": HERE / ".venv/bin/python", "OpenFOAM": sys.executable}


def run(peer: str, script: str, options: str) -> dict[str, float]:
    """Its errors and seconds. It does not inherit our limit of one BLAS thread."""
    environment = {key: text for key, text in os.environ.items() if "_NUM_THREADS" not in key}
    command = [PYTHONS[peer], HERE / f"{peer.lower()}_{script}.py", *options.split()]
    output, process = harness.timed(command, environment=environment)
    figures = json.loads(output.splitlines()[-1])
    kept = {key: figures[key] for key in ("error", "lift_error", "seconds") if key in figures}
    return {**kept, "process": process}
