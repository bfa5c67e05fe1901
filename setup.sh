#!/usr/bin/env bash
# Leaves a .venv with this project, its test tools and a petsc4py that has MUMPS.
# It takes the petsc4py of $PYTHON or of python3 if that will do, and else installs Debian's.
set -euo pipefail
cd "$(dirname "$0")"

DEBIAN_PACKAGES=(python3-venv python3-petsc4py python3-petsc4py-real python3-mpi4py
                 openmpi-bin libopenblas0-pthread gcc libc6-dev)
STAMP=.venv/set-up-for
LOG=setup.log

fail() {
    printf 'setup: %s\n' "$@" >&2
    exit 1
}

# Says $1, and runs the rest with its output in the log, which each run of this script starts anew.
logged() {
    if [ -z "${log_is_open:-}" ]; then
        echo "setup: the details go to $LOG"
        : >"$LOG"
        log_is_open=1
    fi
    echo "setup: $1"
    echo "+ ${*:2}" >>"$LOG"
    "${@:2}" >>"$LOG" 2>&1 </dev/null
}

# As `logged`, but a failure shows the log, and ends the set-up.
step() {
    logged "$@" && return
    cat "$LOG" >&2
    fail "Failed while $1. The above is kept in $PWD/$LOG."
}

# Prints the folders that hold the MPI stack of the Python $1. Fails if that stack will not do.
stack_folders() {
    "$1" - <<'PYTHON'
import sys
from importlib.util import find_spec
from pathlib import Path

if sys.version_info < (3, 11):
    sys.exit("This Python is older than 3.11.")
import numpy
from petsc4py import PETSc

if not PETSc.Sys.hasExternalPackage("mumps") or PETSc.ScalarType != numpy.float64:
    sys.exit("This PETSc lacks MUMPS, or its numbers are not real doubles.")
specs = filter(None, map(find_spec, ["petsc4py", "mpi4py", "numpy"]))
print(*dict.fromkeys(Path(spec.origin).parents[1] for spec in specs), sep="\n")
PYTHON
}

# Installs those of the named Debian packages that are missing.
install_packages() {
    command -v apt-get >/dev/null ||
        fail "There is no apt here to install $*." "docs/install.md has the other routes."
    local package missing=() sudo=()
    for package in "$@"; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    local install=(apt-get install -y --no-install-recommends "${missing[@]}")
    if ((EUID != 0)); then
        sudo=(sudo) # It asks for the password on the terminal itself, so the log hides no prompt.
        echo "setup: these packages need root: ${missing[*]}"
        sudo -n true 2>/dev/null || { [ -t 0 ] && command -v sudo >/dev/null && sudo -v; } ||
            fail "Run this as root, and then try again:" "  apt-get update && ${install[*]}"
    fi
    logged "updating the package lists" "${sudo[@]}" apt-get update ||
        echo "setup: going on with the package lists at hand"
    step "installing ${missing[*]}" "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive "${install[@]}"
}

# Debian keeps petsc4py outside Python's path, in a folder for each version and number type.
debian_petsc4py() {
    printf '%s\n' /usr/lib/petscdir/petsc[0-9]*/*-real/lib/python3/dist-packages | sort -V | tail -1
}

create_environment() {
    local python=${PYTHON:-python3} folders
    if [ -n "${PYTHON:-}" ]; then
        folders=$(stack_folders "$python") ||
            fail "$python has no petsc4py with MUMPS: see docs/install.md."
    elif ! folders=$(stack_folders "$python" 2>/dev/null) || [[ $folders == /usr/lib/petsc* ]]; then
        install_packages "${DEBIAN_PACKAGES[@]}"
        python=/usr/bin/python3
        folders=$(PYTHONPATH=$(debian_petsc4py) stack_folders "$python") ||
            fail "The system's petsc4py will not do: see docs/install.md."
    fi
    step "creating .venv" "$python" -m venv --clear --system-site-packages .venv
    local packages
    packages=$(.venv/bin/python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
    echo "$folders" >"$packages/petsc.pth"
}

install_project() {
    local version # numpy stays as it is: petsc4py may not work with a later one
    version=$(.venv/bin/python -c 'import numpy; print(numpy.__version__)')
    step "installing the Python packages into .venv" .venv/bin/python -m pip install \
        --disable-pip-version-check "numpy==$version" --editable '.[test]'
}

if [ "${1:-}" = --packages ]; then
    install_packages "${@:2}"
    exit
fi
wanted="$PWD $(cat setup.sh pyproject.toml | cksum)"
stack_folders .venv/bin/python >/dev/null 2>&1 || create_environment
if [ "$(cat "$STAMP" 2>/dev/null)" != "$wanted" ]; then
    install_project
    echo "$wanted" >"$STAMP"
fi
