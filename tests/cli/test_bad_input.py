"""Bad input gives status 2 and one message, on any number of ranks."""

import json
import sys
from pathlib import Path

import pytest
from mpi4py import MPI

from tests.commands import SMALL, call, run, the_message, words
from tests.flows import CASES
from tests.launch import mpirun

TRUNCATED_MESH = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4\n1 0 0 0\n2 1 0"
SETTINGS = {
    "scheme.degre=2": ["cavity2d.toml", "degre", "Did you mean"],
    "scheme.degree=two": ["cavity2d.toml", "scheme.degree"],
    "boundary.lid.on=top": ["boundary.lid", "top", "xmin", "ymax"],
    "boundary.walls.on=xmin": ["xmax", "ymin"],
    'boundary.walls.on=["xmin","xmax","ymin","ymax"]': ["lid", "walls", "ymax"],
    "boundary.lid.value=[1,1]": ["flux", "lid"],
    'boundary.lid.value=["sqrt(0.1-x)",0]': ["boundary.lid.value", "finite"],
    'flow.force=["log(x+y-0.3)",0]': ["flow.force", "finite"],
    'exact.velocity=["sqrt(-1-x)",0]': ["exact.velocity", "finite"],
    'flow.force=["__import__(1)",0]': ["flow.force", "__import__"],
    "probes.vertical.end=[0.5,2]": ["probes.vertical", "outside the mesh"],
    "mesh.file=cut.msh": ["cut.msh"],
    "mesh.file=absent.msh": ["absent.msh", "no such"],
}
CAVITY, KOVASZNAY = (str(CASES / f"{name}.toml") for name in ("cavity2d", "kovasznay"))
COMMANDS = [
    *((words("cavity2d", "out", *SMALL, setting), texts) for setting, texts in SETTINGS.items()),
    *((["check", CAVITY, "--set", setting], texts) for setting, texts in SETTINGS.items()),
    (["absent.toml"], ["absent.toml", "no such file"]),
    ([CAVITY, "--set", "degree"], ["degree", "="]),
    (["study", CAVITY, "--cells", "2,4", "--set", "accuracy.of=[]"], ["exact"]),
    (["study", KOVASZNAY, "--cells", "2,0"], ["mesh.cells"]),
    (["study", KOVASZNAY, "--meshes", "cut.msh"], ["cut.msh"]),
    (["plot", "absent"], ["no results folder"]),
    (["plot", "cut"], ["state.h5", "truncated"]),
]


def refuse_all():
    """Print what every rank made of each command."""
    outcomes = [call(*command, status=None) for command, _ in COMMANDS]
    ranks = MPI.COMM_WORLD.gather([(d.returncode, d.stdout, d.stderr) for d in outcomes])
    if ranks:
        Path(sys.argv[1]).write_text(json.dumps(list(zip(*ranks, strict=True))))


@pytest.fixture(scope="module", params=[1, 3])
def outcomes(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("bad")
    (folder / "cut.msh").write_text(TRUNCATED_MESH)
    (folder / "cut").mkdir()
    (folder / "cut" / "state.h5").write_bytes(b"\x89HDF\r\n\x1a\n")
    done = mpirun(request.param, "-m", "tests.cli.test_bad_input", "outcomes.json", cwd=folder)
    assert done.returncode == 0, done.stderr
    return json.loads((folder / "outcomes.json").read_text())


@pytest.mark.parametrize("index", range(len(COMMANDS)), ids=[c[-1] for c, _ in COMMANDS])
def test_every_rank_ends_with_status_two_and_one_explains(outcomes, index):
    statuses, outputs, messages = zip(*outcomes[index], strict=True)
    message = "".join(messages)
    assert set(statuses) == {2}, message
    assert message.startswith("error: ") and message.count("error: ") == 1
    assert "Traceback" not in message and "  step" not in "".join(outputs)
    assert [text for text in COMMANDS[index][1] if text not in message] == [], message


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "CASE.toml"),
        ([CAVITY, "--rest"], "unrecognized arguments: --rest"),
        ([CAVITY, "--output"], "expected one argument"),
        ([CAVITY, "-restart"], "two dashes: --restart"),
        ([CAVITY, "-output", "there"], "two dashes: --output"),
        (["check", CAVITY, "--ranks", "0"], "--ranks"),
        (["study", KOVASZNAY], "--cells --meshes is required"),
        (["study", KOVASZNAY, "--cells", "4;8"], "such as 1,2,4"),
        (["init", "cavty2d"], "Did you mean cavity2d?"),
    ],
)
def test_bad_flags(arguments, cause):
    assert cause in the_message(call(*arguments, status=2))


@pytest.mark.parametrize(
    ("ranks", "flags", "cause"),
    [
        (3, ["--nonsense"], "--nonsense"),
        (3, ["--set", "boundary.lid.value=[1,1]"], "flux"),
        (3, ["-ksp_type", "nonsense"], "KSP type nonsense"),
        (1, ["-snes_max_it", "many"], "many"),
    ],
)
def test_the_status_reaches_the_shell(tmp_path, ranks, flags, cause):
    done = run(ranks, "cavity2d", tmp_path, *SMALL, flags=flags, status=2)
    assert cause in the_message(done)
    assert "PETSC ERROR" not in done.stderr


if __name__ == "__main__":
    refuse_all()
