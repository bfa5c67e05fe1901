"""The command line, with a fault on one rank at a chosen call of a chosen function.

python -m tests.cli.faults RANKS FUNCTION CALL DELAY FAULT WORD...

The fault, a signal or an exception, strikes DELAY Python calls into that CALL of the FUNCTION,
or after it. The run saves its state at every step.
"""

import builtins
import fcntl
import itertools
import os
import pkgutil
import signal
import sys

from tests.commands import words
from tests.launch import finish, start

KILLED = (128 + signal.SIGKILL, signal.SIGKILL, -signal.SIGKILL)  # Open MPI, MPICH, no launcher
STEP = "hho_mpi.cli.report:step"
WRITE = "hho_mpi.files.atomic:_PatientFile.write"
SEND = "hho_mpi.checkpoint.exchange:write_on_root"


def run_with_fault(ranks, folder, *settings, victims, function=STEP, call=3, delay=0, fault):
    """Run the cavity. On return no rank is left."""
    plan = (",".join(map(str, victims)), function, call, delay, fault)
    alive = folder.with_name(f"{folder.name}.alive")
    arguments = ("-m", "tests.cli.faults", *plan, *words("cavity2d", folder, *settings))
    done = finish(start(ranks, *arguments, environment={"ALIVE": str(alive)}))
    waiting = f"import fcntl; fcntl.flock(open({str(alive)!r}), fcntl.LOCK_EX)"
    assert finish(start(1, "-S", "-c", waiting), timeout=60).returncode == 0
    return done


def strike(fault):
    if fault.startswith("SIG"):
        os.kill(os.getpid(), getattr(signal, fault))
    else:
        raise getattr(builtins, fault)("planted")


def strike_later(fault, delay):
    calls = itertools.count(1)

    def count(frame, event, argument):
        if event == "call" and next(calls) == delay:
            strike(fault)

    sys.setprofile(count)


def plant(function, call, delay, fault):
    owner_name, name = function.replace(":", ".").rsplit(".", 1)
    owner, calls = pkgutil.resolve_name(owner_name), itertools.count(1)
    original = getattr(owner, name)

    def faulty(*arguments, **options):
        if next(calls) == call:
            strike_later(fault, delay) if delay else strike(fault)
        return original(*arguments, **options)

    setattr(owner, name, faulty)


def main(victims, function, call, delay, fault, *command):
    from mpi4py import MPI

    from hho_mpi.cli import failures, main
    from hho_mpi.running import checkpoints

    fcntl.flock(os.open(os.environ["ALIVE"], os.O_CREAT | os.O_RDWR), fcntl.LOCK_SH)
    checkpoints.SHORTEST_INTERVAL, checkpoints.SHARE = 0, float("inf")
    failures.PATIENCE = 1
    if str(MPI.COMM_WORLD.rank) in victims.split(","):
        plant(function, int(call), int(delay), fault)
    return main.main(command)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
