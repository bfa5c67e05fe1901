"""Running the command line and reading what it leaves."""

import io
import json
import signal
import subprocess
from contextlib import redirect_stderr, redirect_stdout

import numpy as np

from benchmarks.harness import NO_PICTURES
from tests.flows import CASES
from tests.launch import finish, start

SMALL = ("mesh.cells=[6,6]", "scheme.degree=2", "flow.reynolds=400")


def words(case, folder, *settings, flags=()):
    path = CASES / f"{case}.toml" if isinstance(case, str) else case
    options = [word for setting in (*NO_PICTURES, *settings) for word in ("--set", setting)]
    return [str(path), "--output", str(folder), *options, *flags]


def begin(ranks, case, folder, *settings, flags=(), **options):
    return start(ranks, "-m", "hho_mpi", *words(case, folder, *settings, flags=flags), **options)


def run(ranks, case, folder, *settings, status=0, **options):
    done = finish(begin(ranks, case, folder, *settings, **options))
    assert done.returncode == status, done.stdout + done.stderr
    return done


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


def flow_of(summary):
    """Everything that a summary says of the flow, as one vector."""
    parts = [probe[key] for probe in summary["probes"].values() for key in ("velocity", "pressure")]
    parts += [boundary["force"] for boundary in summary["boundaries"].values()]
    return np.concatenate([np.ravel(part) for part in parts])


def difference(first, second):
    return abs(flow_of(first) - flow_of(second)).max()


def the_message(done):
    """The one error that a failed run printed."""
    assert "Traceback" not in done.stdout + done.stderr
    (line,) = [line for line in done.stderr.splitlines() if line.startswith("error: ")]
    return line


def call(*arguments, status=0):
    """The command line in this process, which is much quicker than a new one."""
    from hho_mpi.cli.main import main

    handlers = {n: signal.getsignal(n) for n in (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)}
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        try:
            code = main([str(argument) for argument in arguments])
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
    done = subprocess.CompletedProcess(arguments, code, out.getvalue(), err.getvalue())
    assert status in (None, code), done.stdout + done.stderr
    return done


def run_here(case, folder, *settings, flags=(), status=0):
    return call(*words(case, folder, *settings, flags=flags), status=status)


def contents(folder):
    """The bytes of each file under the folder, by its relative path."""
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def own_contents(folder):
    """Without all that is kept of earlier runs."""
    return {name: data for name, data in contents(folder).items() if ".previous" not in name}
