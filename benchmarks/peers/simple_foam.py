"""Running simpleFoam, with SIMPLEC and central differences, on a mesh from blockMesh."""

import os
import subprocess
import time
from pathlib import Path


def common_files(ranks, tolerance, is_orthogonal, relaxation, functions=""):
    """For a viscosity of 0.001. The mesh is split along z."""
    correction = "orthogonal" if is_orthogonal else "corrected"
    return {
        "system/controlDict": f"""
            application simpleFoam; startFrom startTime; startTime 0; stopAt endTime;
            endTime 20000; deltaT 1; writeControl timeStep; writeInterval 20000;
            writeFormat ascii; writePrecision 10; {functions}""",
        "system/fvSchemes": f"""
            ddtSchemes {{ default steadyState; }} gradSchemes {{ default Gauss linear; }}
            divSchemes {{ default Gauss linear; }}
            laplacianSchemes {{ default Gauss linear {correction}; }}
            interpolationSchemes {{ default linear; }} snGradSchemes {{ default {correction}; }}""",
        "system/fvSolution": f"""
            solvers {{ p {{ solver GAMG; smoother GaussSeidel; tolerance 1e-9; relTol 0.1; }}
                      U {{ solver smoothSolver; smoother symGaussSeidel;
                          tolerance 1e-9; relTol 0.1; }} }}
            SIMPLE {{ consistent yes; pRefCell 0; pRefValue 0;
                     residualControl {{ p {tolerance}; U {tolerance}; }} }}
            relaxationFactors {{ equations {{ U {relaxation}; }} }}""",
        "system/decomposeParDict": f"""
            numberOfSubdomains {ranks}; method simple; coeffs {{ n (1 1 {ranks}); }}""",
        "constant/transportProperties": "transportModel Newtonian; nu 0.001;",
        "constant/turbulenceProperties": "simulationType laminar;",
    }


def write(case, files):
    for name, body in files.items():
        kind = {"0/U": "volVectorField", "0/p": "volScalarField"}.get(name, "dictionary")
        header = f"version 2.0; format ascii; class {kind}; object {Path(name).name};"
        (case / name).parent.mkdir(exist_ok=True)
        (case / name).write_text(f"FoamFile {{ {header} }}\n{body}\n")


def run(case, *command):
    environment = {"WM_PROJECT_DIR": "/usr/share/openfoam", **os.environ}
    done = subprocess.run(command, cwd=case, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stdout[-2000:] + done.stderr[-2000:])
    return done.stdout


def solve(case, ranks):
    """The steps, and the seconds of the solver alone."""
    if ranks > 1:
        run(case, "decomposePar")
    parallel = ("mpirun", "-n", str(ranks), "simpleFoam", "-parallel")
    start = time.perf_counter()
    run(case, *(parallel if ranks > 1 else ["simpleFoam"]))
    seconds = time.perf_counter() - start
    if ranks > 1:
        run(case, "reconstructPar", "-latestTime")
    return max(int(path.name) for path in case.iterdir() if path.name.isdigit()), round(seconds, 2)
