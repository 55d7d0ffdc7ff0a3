"""`initial_levels` as a historian's file."""

from pathlib import Path

from pumpsched.errors import InputError
from pumpsched.network.document import InpFile
from pumpsched.run.config import Config
from pumpsched.simulation.inspect import read_network
from pumpsched.tables.measured_levels import Gauged, measured_levels
from pumpsched.tables.table import read_table


def with_measured_levels(config: Config, file: InpFile) -> tuple[Config, str]:
    """The config with numbers in place of a file of levels, and an account of them for the user.

    Without a `start`, the plan starts at the last reading: levels belong to their time of day.
    """
    if not isinstance(config.initial_levels, Path):
        return config, ""
    network, table = read_network(file, config.model.epanet), read_table(config.initial_levels)
    if not network.tanks:
        raise InputError(f"{table.source}: these are levels, but {file.source} has no tank")
    found = measured_levels(
        table,
        [Gauged(tank.id, tank.min_level, tank.max_level) for tank in network.tanks],
        network.units.length,
        start=config.start,
        day=config.tariff.day if config.tariff else None,
        time_zone=getattr(config.tariff, "time_zone", None),
    )
    notes = [found.account]
    if found.start and not config.start:
        notes.append("The plan starts then, at the last reading.")
    if missing := [tank.id for tank in network.tanks if tank.id not in found.levels]:
        notes.append(f"It has no level for {', '.join(missing)}, so the model's own is used.")
    update = {"initial_levels": found.levels, "start": config.start or found.start}
    return config.model_copy(update=update), " ".join(notes)
