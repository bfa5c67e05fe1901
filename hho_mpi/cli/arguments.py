"""Parsing the command line."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from hho_mpi.errors import InputError
from hho_mpi.runtime.version import __version__

OVERVIEW = """\
other commands (each has its own --help):
  check CASE.toml   describe the mesh, boundaries, unknowns and memory, without solving
  study CASE.toml   figures, errors and orders over degrees and meshes
  plot DIR          draw the pictures of a finished run
  init [NAME]       copy a shipped case here, or list them

Options with one dash, such as -snes_monitor or -log_view, go to PETSc.
Exit status: 0 converged, 2 bad input, 3 not converged, 4 stopped with a checkpoint, 1 other."""

COMMANDS = ("check", "study", "plot", "init")  # and "run", which needs no word
PETSC_FLAGS = {"--version"}  # ours, but with one dash it is PETSc's own


class Finished(Exception):
    """The command line asked for a text and nothing else."""


class _Parser(argparse.ArgumentParser):
    """Raises instead of printing, so that many ranks give one message."""

    @property
    def long_flags(self) -> set[str]:
        return set(re.findall(r"--[\w-]+", self.format_usage()))

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}\n{self.format_usage().strip()}")

    def print_help(self, file: object = None) -> NoReturn:
        raise Finished(self.format_help().strip())


def parse(words: Sequence[str]) -> argparse.Namespace:
    """The result has `command`, `petsc` (a list of words), and the command's own arguments."""
    ours, petsc = _separate(words)
    if "--version" in ours:
        raise Finished(f"hho_mpi {__version__}")
    command = ours.pop(0) if ours and ours[0] in COMMANDS else "run"
    return _parser(command).parse_args(ours, argparse.Namespace(command=command, petsc=petsc))


def _separate(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """A PETSc option has one dash, and may be followed by one value."""
    ours: list[str] = []
    petsc: list[str] = []
    after_option = False
    flags = set().union(*(_parser(command).long_flags for command in ("run", *COMMANDS)))
    for word in words:
        if f"-{word}".partition("=")[0] in flags - PETSC_FLAGS:
            raise InputError(f"{word} would go to PETSc. Write it with two dashes: -{word}")
        is_option = bool(re.match(r"-[A-Za-z]\w", word))
        is_value = after_option and not re.match(r"--|-h$|.*\.toml$", word, re.IGNORECASE)
        (petsc if is_option or is_value else ours).append(word)
        after_option = is_option
    return ours, petsc


def _parser(command: str) -> _Parser:
    parser = _Parser(
        prog="hho-mpi" if command == "run" else f"hho-mpi {command}",
        description="Solve an incompressible flow." if command == "run" else None,
        epilog=OVERVIEW if command == "run" else None,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    if command in ("run", "check", "study"):
        add("case", type=Path, metavar="CASE.toml", help="the case file")
        add("--set", action="append", default=[], metavar="KEY=VALUE", help="override a key")
    if command in ("run", "study"):
        add("--output", type=Path, metavar="DIR", help="instead of results/<case name>")
    if command == "run":
        add("--restart", action="store_true", help="go on from the checkpoint, if there is one")
        add("--version", action="store_true", help="print the version")
    if command == "check":
        add("--ranks", type=_rank_count, metavar="N", help="the number of ranks to plan for")
    if command == "study":
        add("--degrees", type=_integers, metavar="0,1,2", help="instead of the case's degree")
        meshes = parser.add_mutually_exclusive_group()
        meshes.add_argument(
            "--cells",
            type=_integers,
            metavar="4,8,16",
            help="along each axis of a box, or the longest of a geometry",
        )
        meshes.add_argument("--meshes", nargs="+", metavar="FILE", help="from coarse to fine")
    if command == "plot":
        add("directory", type=Path, metavar="DIR", help="a results folder")
        add("case", type=Path, nargs="?", metavar="CASE.toml", help="draw its [pictures] instead")
    if command == "init":
        add("name", nargs="?", metavar="NAME", help="the case to copy")
    return parser


def _integers(text: str) -> list[int]:
    if not re.fullmatch(r"\s*\d{1,9}\s*(,\s*\d{1,9}\s*)*", text):
        raise argparse.ArgumentTypeError(f"expected whole numbers such as 1,2,4, not {text!r}")
    return [int(word) for word in text.split(",")]


def _rank_count(text: str) -> int:
    if not re.fullmatch(r"[1-9]\d{0,5}", text):
        raise argparse.ArgumentTypeError(f"expected a whole number from 1 to 999999, not {text!r}")
    return int(text)
