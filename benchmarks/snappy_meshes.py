"""Meshing a body in a channel with snappyHexMesh, and asking OpenFOAM for the mesh's measures."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from benchmarks import harness
from benchmarks.snappy_bodies import as_obj
from hho_mpi.arrays import Floats

PATCHES = ("inlet", "outlet", "sides", "body")


@dataclass(frozen=True)
class Recipe:
    surface: Floats  # (row, column, axis)
    levels: tuple[int, int]  # of refinement on the surface, and where it bends sharply
    layers: int
    cells: tuple[int, int, int]  # of the channel, before refinement


@dataclass(frozen=True)
class Measures:
    sound: bool  # checkMesh's verdict
    cells: int
    volume: float
    areas: dict[str, float]  # by patch


def make_mesh(case: Path, recipe: Recipe) -> int:
    """Returns the number of cells that the layers added."""
    for name, body in _dictionaries(recipe).items():
        path = case / "system" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        header = f"FoamFile {{ version 2.0; format ascii; class dictionary; object {name}; }}"
        path.write_text(f"{header}\n{body}\n")
    (case / "constant" / "triSurface").mkdir(parents=True)
    (case / "constant" / "triSurface" / "body.obj").write_text(as_obj(recipe.surface))
    foam(case, "blockMesh")
    log = foam(case, "snappyHexMesh", "-overwrite")
    counts = re.findall(r"(?:Snapped|Layer) mesh : cells:(\d+)", log)
    return int(counts[-1]) - int(counts[0])


def measure(case: Path) -> Measures:
    report = foam(case, "checkMesh")
    return Measures(
        sound="Mesh OK." in report,
        cells=int(re.findall(r"cells:\s+(\d+)", report)[0]),
        volume=float(re.findall(r"Total volume = (\S+)\. ", report)[0]),
        areas={patch: _area(case, patch) for patch in PATCHES},
    )


def _area(case: Path, patch: str) -> float:
    """The header of a patch integral has it, even if there is no field to integrate."""
    function = f"patchIntegrate(name={patch},p)"
    foam(case, "postProcess", "-constant", "-func", function)
    table = next((case / "postProcessing" / function).glob("*/*.dat"))
    return float(re.findall(r"Area\s*: (\S+)", table.read_text())[0])


def foam(case: Path, *command: str) -> str:
    environment = {"WM_PROJECT_DIR": "/usr/share/openfoam", **os.environ}
    return harness.timed([*command, "-case", case], environment=environment)[0]


def _dictionaries(recipe: Recipe) -> dict[str, str]:
    return {
        "controlDict": """
            startFrom startTime; startTime 0; stopAt endTime; endTime 1; deltaT 1;
            writeControl timeStep; writeInterval 1; writeFormat ascii; writePrecision 10;""",
        "fvSchemes": "gradSchemes {} divSchemes {} laplacianSchemes {}",
        "fvSolution": "",
        "blockMeshDict": f"""
            vertices ((-2 -1.5 -1.5) (3 -1.5 -1.5) (3 1.5 -1.5) (-2 1.5 -1.5)
                      (-2 -1.5 1.5) (3 -1.5 1.5) (3 1.5 1.5) (-2 1.5 1.5));
            blocks (hex (0 1 2 3 4 5 6 7) ({" ".join(map(str, recipe.cells))})
                    simpleGrading (1 1 1));
            boundary (inlet {{ type patch; faces ((0 4 7 3)); }}
                      outlet {{ type patch; faces ((1 2 6 5)); }});
            defaultPatch {{ name sides; type wall; }}""",
        "snappyHexMeshDict": f"""
            castellatedMesh true; snap true; addLayers {str(recipe.layers > 0).lower()};
            mergeTolerance 1e-6;
            geometry {{ body.obj {{ type triSurfaceMesh; name body; }} }}
            castellatedMeshControls {{
                maxLocalCells 500000; maxGlobalCells 500000; minRefinementCells 0;
                nCellsBetweenLevels 1; resolveFeatureAngle 30; allowFreeStandingZoneFaces true;
                features (); refinementRegions {{}} locationInMesh (-1.91 -1.41 -1.43);
                refinementSurfaces {{ body {{ level ({recipe.levels[0]} {recipe.levels[1]}); }} }}
            }}
            snapControls {{
                nSmoothPatch 3; tolerance 2; nSolveIter 30; nRelaxIter 5; nFeatureSnapIter 10;
                implicitFeatureSnap true; explicitFeatureSnap false;
            }}
            addLayersControls {{
                layers {{ body {{ nSurfaceLayers {recipe.layers}; }} }}
                relativeSizes true; expansionRatio 1.2; finalLayerThickness 0.4; minThickness 0.05;
                nGrow 0; featureAngle 130; nRelaxIter 5; nSmoothSurfaceNormals 1; nSmoothNormals 3;
                nSmoothThickness 10; maxFaceThicknessRatio 0.5; maxThicknessToMedialRatio 0.3;
                minMedialAxisAngle 90; nBufferCellsNoExtrude 0; nLayerIter 50;
            }}
            meshQualityControls {{
                maxNonOrtho 65; maxBoundarySkewness 4; maxInternalSkewness 4; maxConcave 80;
                minVol 1e-13; minTetQuality 1e-15; minArea -1; minTwist 0.02; minDeterminant 0.001;
                minFaceWeight 0.05; minVolRatio 0.01; minTriangleTwist -1;
                nSmoothScale 4; errorReduction 0.75;
            }}""",
    }
