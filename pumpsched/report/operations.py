"""Margins, fronts and diagnoses, for the terminal and as a page."""

import json
import shlex
from collections.abc import Iterator, Sequence

from pumpsched.analysis.margin import MarginRecord
from pumpsched.analysis.relaxations import DiagnosisRecord
from pumpsched.report.page import label, render
from pumpsched.results.records import ResultRecord


def margin_summary(record: MarginRecord) -> Iterator[str]:
    if not record.feasible:
        first = record.edges[0].breaks
        yield f"It breaks a limit at the forecast itself: {first.message if first else ''}."
    for limits, title in (
        ("all", "All limits hold"),
        ("during the day", "End levels aside, they hold"),
    ):
        for edge in record.edges:
            if edge.limits == limits and (record.feasible or edge.holds_to):
                then = f"Then: {edge.breaks.message}." if edge.breaks else "Further was not tried."
                yield f"{title} if demand {edge.direction}s by up to {edge.holds_to:.1%}. {then}"


def diagnosis_summary(record: DiagnosisRecord) -> Iterator[str]:
    if record.feasible:
        yield "Nothing is in the way: a feasible schedule was found with the limits as they stand."
        return
    yield "No feasible schedule was found. The nearest one breaks these limits:"
    yield from (f"  {message}" for message in record.violations[:6])
    if not record.remedies:
        yield (
            f"None was found without {', '.join(record.tried) or 'any limit'} either. The pumps "
            "may be too small for the demand, or the model may fail under any schedule."
        )
    for remedy in record.remedies:
        yield f"In the way: {remedy.limit}. The smallest change found that gives a schedule is"
        flags = (
            shlex.quote(f"{key}={json.dumps(to, ensure_ascii=False)}")
            for key, to in remedy.changes.items()
        )
        yield "  " + " ".join(f"--set {flag}" for flag in flags)


def front_folder(record: ResultRecord) -> str:
    return f"starts-{record.starts}"


def front_rows(records: Sequence[ResultRecord]) -> list[Sequence[object]]:
    header: list[object] = ["starts", "cost", "verified_cost", "verified", "folder", "net_saving"]
    return [
        header,
        *(
            [r.starts, r.cost, r.verified_cost, r.verified, front_folder(r), r.net_saving]
            for r in records
        ),
    ]


def front_report(records: Sequence[ResultRecord]) -> str:
    first = records[0]
    figure = {
        "data": [
            {
                "x": [record.starts for record in records],
                "y": [record.cost for record in records],
                "mode": "lines+markers",
                "line": {"shape": "hv"},
                "marker": {"size": 10},
                "hovertemplate": "%{x} starts: %{y:,.2f}<extra></extra>",
            }
        ],
        "layout": {
            "height": 380,
            "xaxis": {
                "title": {"text": "Starts, all pumps together"},
                "tickformat": "d",
                "dtick": 1 + records[-1].starts // 15,
                "zeroline": False,
            },
            "yaxis": {"title": {"text": label(f"Cost {first.currency}".strip())}},
        },
    }
    return render("front.html", records=records, figure=figure, folder_of=front_folder)
