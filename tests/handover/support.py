"""Handing over a given plan."""

import csv
import io

from pumpsched.handover import hand_over
from pumpsched.problem.audit import audit
from tests.small_network import BASE, problem_of, runs

# The peak's demand takes T1 down to 1.3 m just before 22:00.
TIGHT = runs((0, 7), (15.25, 17), (22, 24))
USUAL = runs((0, 7), (14, 17.25), (22, 24))


def handed(*plan, source=BASE, **options):
    """The record, the files, and the timed export under its own name among them."""
    problem = problem_of(source, **options)
    checked = audit(problem, plan)
    record, files = hand_over(problem, checked)
    return record, files | {"schedule.inp": checked.file.to_bytes()}


def rows(data):
    return list(csv.DictReader(io.StringIO(data.decode())))
