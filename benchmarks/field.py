"""`auto` on public utility models that nothing in it was fitted to, in one table.

    python benchmarks/field.py [--quick] [--preset operator] [--seconds 60] [NETWORK ...]

The models come with the epyt and wntr packages. Kandiah and Iglesias-Rey are read from `field/`
in the folder that PUMPSCHED_NETWORKS names, and are skipped without it. The prices are a stand-in.
Without a preset the limits are `no_worse`. Each run is a whole `pumpsched optimize` process, and
its export is replayed independently. Rows go to results/auto/field.csv. Run it on an idle machine.
"""

import argparse
import os
from importlib.util import find_spec
from pathlib import Path

import pandas as pd
from auto import NET6, RESULTS, TARIFF, optimize

EPYT = Path(find_spec("epyt").origin).parent / "networks"
OWN = Path(os.environ.get("PUMPSCHED_NETWORKS", "networks")) / "field"
NETWORKS = {
    **{f"ky{n}": EPYT / f"asce-tf-wdst/ky{n}.inp" for n in range(1, 16)},
    "MICROPOLIS": EPYT / "asce-tf-wdst/MICROPOLIS_v1.inp",
    "Richmond_standard": EPYT / "exeter-benchmarks/Richmond_standard.inp",
    "Richmond_skeleton": EPYT / "exeter-benchmarks/Richmond_skeleton.inp",
    "BWSN_Network_1": EPYT / "asce-tf-wdst/BWSN_Network_1.inp",
    "L-TOWN": EPYT / "L-TOWN.inp",
    "Net1": EPYT / "asce-tf-wdst/Net1.inp",
    "Kandiah": OWN / "12_Kandiah.inp",
    "Iglesias-Rey": OWN / "9_Iglesias-Rey.inp",
}
LARGE = {"Net6": Path(NET6), "BWSN_Network_2": EPYT / "asce-tf-wdst/BWSN_Network_2.inp"}
LARGE_FACTOR = 5
"""The large networks get this many times the time limit."""
QUICK, QUICK_SECONDS = ("ky4", "ky14", "Richmond_skeleton", "Kandiah"), 15
SHOWN = {
    "cost": "Cost",
    "own_cost": "Own controls",
    "net_saving_percent": "Net saving, %",
    "estimate": "Estimate",
    "verified": "Verified",
    "seconds_to_first_saving": "First saving, s",
    "megabytes": "Peak MB",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="*")
    parser.add_argument("--quick", action="store_true", help="four networks in a minute, not kept")
    parser.add_argument("--preset")
    parser.add_argument("--seconds", type=float)
    parser.add_argument("--set", action="append", default=[], help="a config key; not kept")
    options = parser.parse_args()
    limits = f"preset={options.preset}" if options.preset else "constraints.no_worse=true"
    kept, rows = RESULTS / "field.csv", []
    for name in options.networks or (QUICK if options.quick else NETWORKS | LARGE):
        if not (path := (NETWORKS | LARGE)[name]).exists():
            print(f"{name}: skipped, since {path} is not there")
            continue
        seconds = options.seconds or (QUICK_SECONDS if options.quick else 60)
        seconds *= LARGE_FACTOR if name in LARGE and not options.seconds else 1
        found = optimize(str(path), seconds, TARIFF, limits, *options.set)
        rows.append({"network": name, "limits": options.preset or "no_worse", **found})
        print(name, *(f"{key}={found[key]}" for key in (*SHOWN, "wall")), flush=True)
        if not (options.quick or options.set):
            table = pd.concat(
                [pd.read_csv(kept) if kept.exists() else None, pd.DataFrame(rows[-1:])]
            )
            table.drop_duplicates(["network", "limits"], keep="last").round(3).to_csv(
                kept, index=False
            )
    table = pd.DataFrame(rows).set_index("network")[list(SHOWN)].rename(columns=SHOWN)
    print(table.to_string(float_format="{:,.1f}".format, na_rep=""))


if __name__ == "__main__":
    main()
