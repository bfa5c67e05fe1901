"""From checked sections to the records of a case, with the rules that join several keys."""

from dataclasses import replace
from typing import Any

import numpy as np

from hho_mpi.case import model
from hho_mpi.case.accuracy import Accuracy
from hho_mpi.case.boundaries import build_boundaries
from hho_mpi.case.constants import evaluate_constants
from hho_mpi.case.meshes import build_mesh_source, check_beside_geometry
from hho_mpi.case.regions import build_regions
from hho_mpi.case.schema import (
    ADDED_SECTIONS,
    GEOMETRY_SCHEME,
    MAX_FIGURES,
    MAX_FRAMES,
    MAX_PROBE_POINTS,
    MAX_START,
    MAX_TIME_STEPS,
    SCHEMA,
)
from hho_mpi.case.sections import (
    check_distinct_files,
    check_known,
    named_sections,
    read_section,
    table,
)
from hho_mpi.case.spelling import DECIMAL_COMMA
from hho_mpi.case.timeline import Time
from hho_mpi.case.values import LARGEST, Entry


def build_case(document: dict[str, Any], name: str, source: str) -> model.Case:
    """The document gains its defaults, and becomes the case's `resolved`."""
    case = Entry(document, source, timed="time" in document)
    check_known(case, SCHEMA, "section")
    case = replace(case, constants=evaluate_constants(case))

    def read(section: str) -> dict[str, Any]:
        return read_section(table(case, section), section)

    flow, time = read("flow"), _time(table(case, "time")) if case.timed else None
    start = time.start if time else 0.0
    regions = build_regions(case)
    mesh = build_mesh_source(table(case, "mesh"))
    if is_cut := isinstance(mesh, model.Geometry):
        document["scheme"] = GEOMETRY_SCHEME | table(case, "scheme").value
    accuracy = _accuracy(table(case, "accuracy")) if "accuracy" in document else Accuracy()
    if accuracy.tolerance is not None:
        document["scheme"] = {"method": "enriched"} | table(case, "scheme").value
    built = model.Case(
        name=name,
        source=source,
        mesh=mesh,
        flow=model.Flow(case.constants["nu"], flow["force"], flow["equations"], flow["density"]),
        reference=_reference(table(case, "reference")),
        scheme=model.Scheme(**read("scheme")),
        boundaries=build_boundaries(case, start, required=not is_cut),
        exact=model.Exact(**read("exact")) if "exact" in document else None,
        solver=model.Solver(**read("solver")),
        probes=_probes(case),
        pictures=_pictures(case),
        output=_output(table(case, "output"), time),
        resolved=document,
        added={section: read(section) for section in ADDED_SECTIONS if section in document},
        time=time,
        regions=regions,
        accuracy=accuracy,
    )
    if is_cut:
        check_beside_geometry(case, built)
    return built.at(start)


def _accuracy(entry: Entry) -> Accuracy:
    accuracy = Accuracy(**read_section(entry, "accuracy"))
    if entry.timed and (accuracy.of or accuracy.tolerance or accuracy.max_unknowns):
        entry.refuse(
            "it applies only to steady runs, and this case has [time]. Remove one of them. "
            "time.tolerance sets the accuracy of the steps."
        )
    if accuracy.tolerance is None and accuracy.max_unknowns is not None:
        entry.child("max_unknowns").refuse(
            "it limits refinement, which needs 'tolerance'. Add that."
        )
    if accuracy.tolerance is not None and accuracy.of == ():
        entry.child("of").refuse("it is empty, so 'tolerance' has no figure to meet. Name one.")
    if len(accuracy.of or ()) > MAX_FIGURES:
        entry.child("of").refuse(f"each figure costs a solve, and the limit is {MAX_FIGURES}.")
    return accuracy


def _time(entry: Entry) -> Time:
    time = Time(**read_section(entry, "time"))
    if time.duration < 1 / LARGEST:
        entry.child("end").expected(
            f"a time after the start, which is {time.start:.15g}",
            "It is the time to reach, and not the length of the run." * bool(time.start),
        )
    if abs(time.start) > MAX_START * time.duration:
        entry.child("start").refuse(
            f"it is over {MAX_START:.0f} times the length of the run, which leaves the clock too "
            "few digits. Count the time from a nearer moment."
        )
    if time.step is not None and time.duration > MAX_TIME_STEPS * time.step:
        entry.child("step").refuse(
            f"the run would take {time.duration / time.step:.3g} steps, and the limit is "
            f"{MAX_TIME_STEPS:.3g}."
        )
    if time.step is not None and time.step < 1000 * time.instant(time.end):
        entry.child("step").refuse(
            "it is lost in the round-off of so large a time. Count the time from a nearer moment."
        )
    return replace(time, initial=time.initial and time.initial.at(time.start))


def _output(entry: Entry, time: Time | None) -> model.Output:
    output = model.Output(**read_section(entry, "output"))
    if output.every is not None:
        if time is None:
            entry.child("every").refuse("it applies only with [time]. Add that, or remove it.")
        if time.duration > MAX_FRAMES * output.every:
            entry.child("every").refuse(
                f"the run would save {time.duration / output.every:.3g} frames, and the limit is "
                f"{MAX_FRAMES}."
            )
    return output


def _reference(entry: Entry) -> model.Reference:
    reference = model.Reference(**read_section(entry, "reference"))
    has_size = bool(reference.length or reference.area)
    if bool(reference.speed) != has_size:
        missing = "'speed'" if has_size else "'length' or 'area'"
        entry.refuse(f"a key is missing. Add {missing}: the coefficients need a speed and a size.")
    return reference


def _probes(case: Entry) -> tuple[model.Probe, ...]:
    sections = named_sections(case, "probes")
    check_distinct_files(sections)
    probes, total = [], 0
    for name, entry in sections.items():
        probes.append(_probe(entry, name))
        total += len(probes[-1].points)
        if total > MAX_PROBE_POINTS:
            entry.refuse(f"the probes pass the limit of {MAX_PROBE_POINTS} points in all.")
    return tuple(probes)


def _probe(entry: Entry, name: str) -> model.Probe:
    keys = read_section(entry, "probes")
    if "points" in keys:
        return model.Probe(name, keys["points"])
    if len(keys["start"]) != len(keys["end"]):
        entry.refuse(f"start and end differ in their number of coordinates. {DECIMAL_COMMA}")
    return model.Probe(name, np.linspace(keys["start"], keys["end"], keys["count"]), is_line=True)


def _pictures(case: Entry) -> tuple[model.Picture, ...]:
    sections = named_sections(case, "pictures")
    check_distinct_files(sections)
    return tuple(_picture(entry, name) for name, entry in sections.items())


def _picture(entry: Entry, name: str) -> model.Picture:
    picture = model.Picture(name, **read_section(entry, "pictures"))
    if len(picture.lower) != len(picture.upper):
        entry.refuse(f"lower and upper differ in their number of coordinates. {DECIMAL_COMMA}")
    flat = []
    for axis, lower, upper in zip("xyz", picture.lower, picture.upper, strict=False):
        if upper < lower:
            entry.refuse(f"upper is below lower along {axis}: it is {upper} against {lower}.")
        if upper == lower:
            flat.append(axis)
    if len(picture.lower) - len(flat) < 2:
        entry.refuse(
            f"lower and upper are equal along {' and '.join(flat)}, which leaves nothing to draw. "
            "A window must extend along two axes."
        )
    return picture
