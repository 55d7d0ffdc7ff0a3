"""Telling a file that was written for EPANET 2.3 from its text.

What 2.2 rejects needs no telling: [LEAKAGE], PCV valves, CMS, BAR, FEET and Backflow Allowed.
These are the things that it opens without complaint, and understands differently.
"""

from collections.abc import Iterator

from pumpsched.network.controls import as_number, is_disabled
from pumpsched.network.document import InpFile

_METRIC_FLOWS = ("LPS", "LPM", "MLD", "CMH", "CMD", "CMS", "SI")
_CURVE_TYPES = ("VOLUME", "PUMP", "EFFIC", "HEADLOSS", "GENER", "VALVE")


def misread_by_2_2(file: InpFile) -> str | None:
    """The first such thing, in words."""
    return next(_differences(file), None)


def _differences(file: InpFile) -> Iterator[str]:
    options = file.entries("OPTIONS")

    def last(*keywords: str) -> str:
        size = len(keywords) + 1
        given = [e.tokens[-1] for e in options if e.says(*keywords) and len(e.tokens) == size]
        return given[-1].upper() if given else ""

    flow, pressure = last("UNIT") or "GPM", last("PRES")
    is_metric = flow.startswith(_METRIC_FLOWS)
    if pressure.startswith("PSI" if is_metric else ("MET", "KPA")):
        yield f"Pressure {pressure} with flows in {flow}"
    for control in file.entries("CONTROLS"):
        if is_disabled(control):
            yield "a DISABLED control"
        elif len(control.tokens) > 7 and control.says("AT", at=3):
            yield "a timed control with words after its time"
    for pipe in file.entries("PIPES"):
        if len(pipe.tokens) > 8 and (as_number(pipe.tokens[6]) or not pipe.says("OPEN", at=7)):
            yield f"values after the status of pipe {pipe.tokens[0]}"
    if names := {entry.tokens[0] for entry in file.entries("DEMANDS") if entry.says("MULT")}:
        for name in names.intersection(entry.tokens[0] for entry in file.entries("JUNCTIONS")):
            yield f"a demand at junction {name}, whose name begins like MULTIPLY"
    # Only 2.3 writes a curve's type after its first point.
    if any(entry.says(kind, at=3) for entry in file.entries("CURVES") for kind in _CURVE_TYPES):
        if pressure.startswith("KPA") and file.entries("EMITTERS"):
            yield "emitters with pressure in kPa"
        elif is_metric and as_number(last("SPEC", "GRAV")) not in (None, 1):
            yield "a specific gravity with pressure in metres"
