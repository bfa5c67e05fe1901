"""The peer: the DFG cylinder 3D-1Z in OpenFOAM, on graded blocks that fit the body.

    python openfoam_cylinder.py --across 24

Prints one JSON line: the time of the solver alone, and the relative errors of the drag and lift.
"""

import argparse
import json
import re
import tempfile
from pathlib import Path

import numpy as np
import simple_foam

HEIGHT, FACTOR, PUBLISHED = 0.41, 500 / 0.41, (6.185333, 0.009401)
FORCES = """functions { forces { type forces; libs ("libforces.so"); patches (cylinder); rho rhoInf;
    rhoInf 1; CofR (0 0 0); log true; writeControl onEnd; } }"""


def blocks(across, grading):
    """Four round the cylinder, each `across` cells wide, with one ahead and one behind."""
    turns = np.pi / 4 * np.arange(1, 9)
    circle = np.column_stack([0.5 + 0.05 * np.cos(turns), 0.2 + 0.05 * np.sin(turns)])
    square = [(0.7, HEIGHT), (0.3, HEIGHT), (0.3, 0), (0.7, 0)]
    plane = [*circle[::2], *square, (0, HEIGHT), (0, 0), (2.5, 0), (2.5, HEIGHT)]
    points = " ".join(f"({x} {y} {z})" for z in (0, HEIGHT) for x, y in plane)

    def block(corners, count, stretch):
        numbers = " ".join(str(corner + shift) for shift in (0, 12) for corner in corners)
        ends = "((0.5 0.5 4) (0.5 0.5 0.25))"
        return f"hex ({numbers}) ({count} {across} {across}) simpleGrading ({stretch} 1 {ends})"

    def side(first, second):
        return f"({first} {second} {second + 12} {first + 12})"

    rounds = [(i, (i + 1) % 4) for i in range(4)]
    hexes = [block((i, i + 4, j + 4, j), across * 5 // 4, grading) for i, j in rounds]
    hexes += [block((5, 8, 9, 6), across // 3, 3), block((7, 10, 11, 4), across, 12)]
    arcs = [
        f"arc {i + shift} {j + shift} ({x} {y} {z})"
        for shift, z in ((0, 0), (12, HEIGHT))
        for (i, j), (x, y) in zip(rounds, circle[1::2], strict=True)
    ]
    return f"""
        vertices ({points}); blocks ({" ".join(hexes)}); edges ({" ".join(arcs)});
        boundary (inlet {{ type patch; faces ({side(8, 9)}); }}
                  outlet {{ type patch; faces ({side(10, 11)}); }}
                  cylinder {{ type wall; faces ({" ".join(side(*pair) for pair in rounds)}); }});
        defaultPatch {{ name walls; type wall; }}"""


def inflow(case):
    """The mean of the profile over each face of the inlet."""

    def rows(name, pattern, kind):
        text = (case / "constant/polyMesh" / name).read_text()
        return np.array([row.split() for row in re.findall(pattern, text, re.MULTILINE)], kind)

    boundary = (case / "constant/polyMesh/boundary").read_text()
    count, start = map(int, re.findall(r"nFaces\s+(\d+);\s+startFace\s+(\d+)", boundary)[0])
    faces = rows("faces", r"^4\((.+)\)$", int)[start : start + count]
    corners = rows("points", r"^\((.+)\)$", float)[faces, 1:] / HEIGHT
    low, high = corners.min(axis=1), corners.max(axis=1)
    means = 4 * ((low + high) / 2 - (low**2 + low * high + high**2) / 3)
    return f"{count} (" + " ".join(f"({speed} 0 0)" for speed in 0.45 * means.prod(axis=1)) + ")"


def fields(case):
    return {
        "0/U": f"""
            dimensions [0 1 -1 0 0 0 0]; internalField uniform (0.2 0 0);
            boundaryField {{
                inlet {{ type fixedValue; value nonuniform List<vector> {inflow(case)}; }}
                outlet {{ type zeroGradient; }} "(cylinder|walls)" {{ type noSlip; }} }}""",
        "0/p": """
            dimensions [0 2 -2 0 0 0 0]; internalField uniform 0;
            boundaryField { outlet { type fixedValue; value uniform 0; }
                            "(inlet|cylinder|walls)" { type zeroGradient; } }""",
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--across", type=int, default=24, help="cells across the duct")
    parser.add_argument("--grading", type=float, default=12, help="outer cell over wall cell")
    parser.add_argument("--relaxation", type=float, default=0.9)
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--tolerance", type=float, default=1e-5)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder)
        files = simple_foam.common_files(args.ranks, args.tolerance, False, args.relaxation, FORCES)
        simple_foam.write(
            case, {**files, "system/blockMeshDict": blocks(args.across, args.grading)}
        )
        cells = int(re.findall(r"nCells: (\d+)", simple_foam.run(case, "blockMesh"))[0])
        simple_foam.write(case, fields(case))
        steps, seconds = simple_foam.solve(case, args.ranks)
        last = next(case.glob("postProcessing/forces/*/force.dat")).read_text().splitlines()[-1]
    force = np.array(re.sub(r"[()]", " ", last).split()[1:3], float)
    drag, lift = abs(FACTOR * force / PUBLISHED - 1)
    sizes = {"cells": cells, "steps": steps}
    print(json.dumps({**sizes, "seconds": seconds, "error": drag, "lift_error": lift}))


if __name__ == "__main__":
    main()
