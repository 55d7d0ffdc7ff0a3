"""How long a month's backtest of van Zyl takes at the default budget, and what it saves.

    python benchmarks/backtest.py [--days 30] [--preset operator] [--out FOLDER]

The prices are a stand-in: van Zyl's own two rates, with seeded noise from hour to hour and from day
to day, so that no day's plan can simply be the day before's.
"""

import argparse
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic

import numpy as np

import pumpsched

NIGHT_PRICE, DAY_PRICE, NIGHT_ENDS = 0.0244, 0.1194, 7
PRICE_SPREAD = 0.2
FIRST = datetime(2026, 6, 1)


def stand_in_prices(days: int) -> str:
    """One day more than is planned, since van Zyl's day runs from 07:00 to 07:00."""
    rng, rows = np.random.default_rng(1), ["time,stand-in price (GBP/kWh)"]
    for day in range(days + 1):
        factors = rng.lognormal(0, PRICE_SPREAD) * rng.lognormal(0, PRICE_SPREAD, 24)
        for hour, factor in enumerate(factors):
            price = factor * (NIGHT_PRICE if hour < NIGHT_ENDS else DAY_PRICE)
            rows.append(f"{FIRST + timedelta(day, hours=hour):%Y-%m-%d %H:%M},{price:.5f}")
    return "\n".join(rows) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--preset")
    parser.add_argument("--out", type=Path, help="a new folder, to keep the report")
    arguments = parser.parse_args()
    if arguments.out and arguments.out.exists():
        parser.error("--out must be new, or its days would not be planned again")
    with TemporaryDirectory() as folder:
        (prices := Path(folder, "stand-in-prices.csv")).write_text(stand_in_prices(arguments.days))
        started = monotonic()
        found = pumpsched.backtest(
            "van-zyl", tariff=prices, preset=arguments.preset, out=arguments.out
        )
    print(found)
    print(f"{arguments.days} days took {monotonic() - started:.0f} s")


if __name__ == "__main__":
    main()
