"""Copies experiments' summaries into results/, and prints them as Markdown beside the papers'.

    python benchmarks/study_tables.py FOLDER... [--into results] [--update docs/studies.md]

An experiment need not have ended: its finished runs are used. Folders of the same config are
merged. Times are left out unless asked for, since they hold only for an idle machine. `--update`
replaces what stands between the lines <!-- NAME --> and <!-- end --> of a page.
"""

import argparse
import re
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from pumpsched.experiments.analysis import analyse, groups, tables_of_tests
from pumpsched.experiments.store import Index, Store
from pumpsched.experiments.tables import as_csv, factors_of, runs_table, summary_table
from pumpsched.files.output import write_all, write_atomically
from pumpsched.report.experiment import readable

# Medians and bests: López-Ibáñez, Prasad and Paechter, "Representations and Evolutionary Operators
# for the Scheduling of Pump Operations in Water Distribution Networks" (2011), tables 2 and 4.
# The hybrid's are van Zyl's runs, as the moocore data sets give them.
PUBLISHED = {
    "van_zyl_representations": {
        "binary": (333.0, 324.7), "level": (346.9, 337.2), "absolute": (338.7, 325.3),
        "relative": (334.1, 315.9), "hybrid": (347.1, 344.4),
    },
    "richmond_representations": {
        "binary": (93.8, 91.4), "level": (100.0, 99.1), "absolute": (95.5, 90.4),
        "relative": (92.3, 90.3),
    },
}  # fmt: skip
SWEPT = "constraints.max_starts"


def read(folders: list[Path]) -> Iterator[tuple[Index, pd.DataFrame]]:
    found: dict[str, tuple[Index, list[pd.DataFrame]]] = {}
    for store in map(Store, folders):
        index = store.index()
        outcomes = store.outcomes(index)
        runs = runs_table(index, outcomes)
        firsts = {key: done.convergence[0][0] for key, done in outcomes.items() if done.convergence}
        runs["first_feasible"] = runs["key"].map(firsts)
        known, tables = found.get(index.name, (index, []))
        axes = {axis: [*dict.fromkeys(known.axes[axis] + own)] for axis, own in index.axes.items()}
        found[index.name] = index.model_copy(update={"axes": axes}), [*tables, runs]
    for index, tables in found.values():
        runs = pd.concat(tables).query("status != 'missing'")
        if len(runs):
            yield index, runs.drop_duplicates(list(index.axes), keep="last").reset_index(drop=True)


def markdown(table: pd.DataFrame) -> str:
    rows = [list(table.columns), ["---"] * table.shape[1], *table.to_numpy().tolist()]
    return "".join(f"| {' | '.join(map(str, row))} |\n" for row in rows)


def summary_text(index: Index, runs: pd.DataFrame, times: bool) -> str:
    summary = summary_table(runs, factors_of(runs, list(index.axes)) or list(index.axes))
    table = readable(summary).drop(columns=["Failed", "IQR", "Audited"] + ["Seconds"] * (not times))
    return markdown(table)


def comparison_text(runs: pd.DataFrame, paper: dict[str, tuple[float, float]]) -> str:
    """As in the paper, the costs take in runs whose only fault is too many starts."""
    rows = []
    for method, own in runs.groupby("method", sort=False):
        counted = own[own["violations"].isin(["", "max_starts"])]
        costs, (median, best) = counted["cost"], paper[str(method)]
        rows.append({
            "Method": f"`{method}`", "Runs": len(own), "Counted": len(counted),
            "Feasible": int(own["feasible"].sum()), "Verified": int(own["verified"].sum()),
            "Starts": f"{counted['starts'].median():g}", "SD": _tenths(costs.std()),
            "Median": _tenths(costs.median()), "Paper's median": median,
            "Gap": f"{costs.median() / median - 1:+.1%}",
            "Best": _tenths(costs.min()), "Paper's best": best,
        })  # fmt: skip
    return markdown(pd.DataFrame(rows))


def _tenths(value: float) -> str:
    return "-" if pd.isna(value) else f"{value:.1f}"


def sweep_text(index: Index, runs: pd.DataFrame) -> str:
    """A row per line of the sweep, with a column per limit on starts."""
    others = [axis for axis in index.axes if axis not in (SWEPT, "seed")][::-1]
    rows = []
    for _, own in groups(runs.sort_values(others, kind="stable"), others):
        medians = own["cost"].where(own["feasible"]).groupby(own[SWEPT]).median()
        costs = {n: "none" if pd.isna(cost) else f"{cost:,.2f}" for n, cost in medians.items()}
        rows.append([*own[others].iloc[0], *(costs.get(n, "not run") for n in index.axes[SWEPT])])
    starts = [f"{limit} start{'s' * (limit != 1)}" for limit in index.axes[SWEPT]]
    return markdown(pd.DataFrame(rows, columns=[*others, *starts]))


def copy_summaries(index: Index, runs: pd.DataFrame, folder: Path, times: bool) -> None:
    tables = {"runs": runs, "summary": summary_table(runs, list(index.axes))}
    tables |= tables_of_tests(analyse(index, runs))
    unwanted = ["key"] if times else ["key", "seconds", "median_seconds"]
    folder.mkdir(parents=True, exist_ok=True)
    files = {
        f"{name}.csv": as_csv(table.drop(columns=unwanted, errors="ignore").map(_short))
        for name, table in tables.items()
        if len(table)
    }
    write_all(folder, files)


def _short(value: object) -> object:
    return f"{value:.7g}" if isinstance(value, float) and not pd.isna(value) else value


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--into", type=Path, default=Path(__file__).parent.parent / "results")
    parser.add_argument("--update", type=Path, help="a Markdown page whose tables to replace")
    parser.add_argument("--times", action="store_true", help="keep the runs' seconds")
    arguments = parser.parse_args()
    for index, runs in read(arguments.folders):
        copy_summaries(index, runs, arguments.into / index.name, arguments.times)
        if index.name in PUBLISHED:
            text = comparison_text(runs, PUBLISHED[index.name])
        elif SWEPT in index.axes:
            text = sweep_text(index, runs)
        else:
            text = summary_text(index, runs, arguments.times)
        print(f"## {index.name}: {len(runs)} runs\n\n{text}")
        if page := arguments.update:
            old = page.read_text(encoding="utf-8")
            place = re.search(rf"<!-- {re.escape(index.name)} -->\n(.*?)<!-- end -->", old, re.S)
            if place:
                write_atomically(page, f"{old[: place.start(1)]}\n{text}\n{old[place.end(1) :]}")


if __name__ == "__main__":
    main()
