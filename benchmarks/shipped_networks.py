"""Every network with a pump that wntr and epyt ship, through inspect, evaluate and optimize.

    python benchmarks/shipped_networks.py [--algorithm sea] [--evaluations 4] [--only NAME]

Each export is replayed by tests/plain_epanet.py, which shares no code with pumpsched. The exit
status is 1 if any network gives a traceback, or an export that replays at another cost.
"""

import argparse
import hashlib
import re
import sys
import traceback
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from time import process_time

import pumpsched
from pumpsched.files.installed import package_folder

sys.path.insert(0, str(Path(__file__).parent.parent))
from tests.plain_epanet import replay

TARIFF = {"22:00-07:00": 0.06, "07:00-22:00": 0.14}  # stand-in prices
TOLERANCE = 1e-4
_PUMP = re.compile(rb"^\s*\[PUMPS\][^\n]*\n(?:[ \t\r]*(?:;[^\n]*)?\n)*[ \t]*[^\s;\[]", re.I | re.M)


def shipped() -> Iterator[tuple[str, Path]]:
    """Files with the same bytes count once."""
    seen = set()
    for package in ("wntr", "epyt"):
        for path in sorted(package_folder(package).rglob("*.[iI][nN][pP]")):
            data = path.read_bytes()
            if _PUMP.search(data) and (digest := hashlib.sha256(data).digest()) not in seen:
                seen.add(digest)
                yield f"{package}/{path.name}", path


def check_replay(outcome: pumpsched.Evaluation, version: str) -> None:
    cost = replay(outcome.to_inp(), version=version, everything=False).cost
    if not abs(cost - outcome.cost) <= TOLERANCE * abs(cost) + 1e-9:
        raise AssertionError(f"reported {outcome.cost}, but the export replays at {cost}")


def try_network(path: Path, audit_step: str, search: dict[str, object]) -> tuple[str, str]:
    """The outcome, and what there is to say about it."""
    audit = {"step": audit_step}
    options = {"tariff": TARIFF, "audit": audit, "constraints": {"no_worse": True}}
    stage = "inspect"
    try:
        version = pumpsched.inspect(path, audit=audit).to_dict()["epanet"]
        stage = "evaluate"
        own = pumpsched.evaluate(path, tariff=TARIFF, audit=audit)
        check_replay(own, version)
        stage = "optimize"
        result = pumpsched.optimize(path, workers=1, **options, **search)
        check_replay(result, version)
        result.to_csv(), result.to_html()
    except pumpsched.InputError as error:
        return f"refused by {stage}", " ".join(str(error).removeprefix(f"{path}:").split())[:110]
    except Exception:
        traceback.print_exc()
        return "FAILED", f"in {stage}"
    state = "feasible" if result.feasible else "not feasible"
    return "replayed", f"EPANET {version}: own {own.cost:,.2f}, found {result.cost:,.2f}, {state}"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--algorithm", default="auto")
    parser.add_argument("--evaluations", type=int, default=4)
    parser.add_argument("--time-limit", type=float, default=120, help="seconds for each search")
    parser.add_argument("--audit-step", default="1h", help="60s takes several times as long")
    parser.add_argument("--only", default="", help="a pattern for the files' names")
    search = vars(parser.parse_args())
    only, audit_step, counts = search.pop("only"), search.pop("audit_step"), Counter[str]()
    print("| Network | Outcome | Detail | CPU s |\n|---|---|---|---|")
    for name, path in shipped():
        if re.search(only, name):
            started = process_time()
            outcome, detail = try_network(path, audit_step, search)
            counts[outcome] += 1
            print(f"| {name} | {outcome} | {detail} | {process_time() - started:.1f} |", flush=True)
    tally = ", ".join(f"{count} {outcome}" for outcome, count in counts.items())
    print(f"\n{counts.total()} networks: {tally}; {process_time():.0f} s of CPU")
    sys.exit(1 if counts["FAILED"] else 0)


if __name__ == "__main__":
    main()
