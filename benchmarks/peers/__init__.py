"""Running NGSolve and OpenFOAM. Each script solves one problem and prints one line of JSON."""

import json
import os
import sys
from pathlib import Path

from benchmarks import harness

HERE = Path(__file__).parent
COMMANDS = {
    "NGSolve": (HERE / ".venv/bin/python", HERE / "ngsolve_flow.py"),
    "OpenFOAM": (sys.executable, HERE / "openfoam_cavity.py"),
}


def run(peer: str, options: str) -> dict[str, float]:
    """Its error and seconds. It does not inherit our limit of one BLAS thread."""
    environment = {key: text for key, text in os.environ.items() if "_NUM_THREADS" not in key}
    output, process = harness.timed([*COMMANDS[peer], *options.split()], environment=environment)
    figures = json.loads(output.splitlines()[-1])
    return {"error": figures["error"], "seconds": figures["seconds"], "process": process}
