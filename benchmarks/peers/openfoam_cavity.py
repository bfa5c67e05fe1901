"""The peer: the 3D lid-driven cavity at Re = 1000 in OpenFOAM (simpleFoam, SIMPLEC, second order).

    python openfoam_cavity.py --cells 48 --grading 4 --ranks 2

Prints one JSON line: the time of the solver alone (meshing and decomposition left out) and the
largest centreline deviation from Albensoeder-Kuhlmann. Needs Debian's `openfoam`, numpy and scipy.
"""

import argparse
import json
import re
import tempfile
from pathlib import Path

import numpy as np
import simple_foam
from scipy.interpolate import CubicSpline

REFERENCE = Path(__file__).resolve().parent.parent / "reference"


def case_files(cells, grading, ranks, tolerance):
    graded = f"((0.5 0.5 {grading}) (0.5 0.5 {1 / grading}))"
    return {
        "system/blockMeshDict": f"""
            vertices ((0 0 0) (1 0 0) (1 1 0) (0 1 0) (0 0 1) (1 0 1) (1 1 1) (0 1 1));
            blocks (hex (0 1 2 3 4 5 6 7) ({cells} {cells} {cells})
                    simpleGrading ({graded} {graded} {graded}));
            boundary (lid {{ type wall; faces ((3 7 6 2)); }});
            defaultPatch {{ name walls; type wall; }}""",
        **simple_foam.common_files(ranks, tolerance, True, 0.95),
        "0/U": """
            dimensions [0 1 -1 0 0 0 0]; internalField uniform (0 0 0);
            boundaryField { lid { type fixedValue; value uniform (1 0 0); }
                            walls { type noSlip; } }""",
        "0/p": """
            dimensions [0 2 -2 0 0 0 0]; internalField uniform 0;
            boundaryField { lid { type zeroGradient; } walls { type zeroGradient; } }""",
    }


def vectors(path, count):
    rows = re.findall(r"^\((\S+) (\S+) (\S+)\)$", path.read_text(), re.MULTILINE)
    return np.array(rows[:count], float)


def deviation(case, cells, step):
    nodes = vectors(case / "constant/polyMesh/points", cells + 1)[:, 0]
    centres = (nodes[1:] + nodes[:-1]) / 2
    velocity = vectors(case / str(step) / "U", cells**3).reshape(cells, cells, cells, 3)
    plane = CubicSpline(centres, velocity)(0.5)  # indexed y, x, component
    worst = 0.0
    for component, name in enumerate(["albensoeder2005_u", "albensoeder2005_v"]):
        line = CubicSpline(centres, plane[..., component], axis=1 - component)(0.5)
        text = (REFERENCE / f"{name}.csv").read_text().splitlines()
        table = np.array([row.split(",")[:2] for row in text if row[0].isdigit()], float)[1:-1]
        worst = max(worst, abs(CubicSpline(centres, line)(table[:, 0]) - table[:, 1]).max())
    return worst


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=48)
    parser.add_argument("--grading", type=float, default=4.0, help="centre cell over wall cell")
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--tolerance", type=float, default=1e-4)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder)
        simple_foam.write(case, case_files(args.cells, args.grading, args.ranks, args.tolerance))
        simple_foam.run(case, "blockMesh")
        steps, seconds = simple_foam.solve(case, args.ranks)
        error = deviation(case, args.cells, steps)
    print(json.dumps({**vars(args), "steps": steps, "seconds": seconds, "error": error}))


if __name__ == "__main__":
    main()
