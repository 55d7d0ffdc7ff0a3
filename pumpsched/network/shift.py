"""Moving a file's timed controls and rules along with a later start."""

from collections.abc import Sequence

from pumpsched.clock import DAY, HOUR, MINUTE
from pumpsched.network.controls import Command, exact_time, rules, with_commands
from pumpsched.network.document import InpFile
from pumpsched.network.model import Times


def with_shifted_controls(file: InpFile, times: Times, shift: int, horizon: int) -> InpFile:
    """Controls as they stand `shift` seconds into the file's own run.

    Each link starts as the last control before the new start left it. Controls that fit in one
    day are the daily routine, so they repeat where the horizon reaches into the next.
    """
    timed: list[Command] = []
    by_clock: list[Command] = []
    replaced = []
    for entry in file.entries("CONTROLS"):
        if entry.says("TIME", at=4) and not entry.says("DISABLED", at=len(entry.tokens) - 1):
            timed.append(Command(_seconds(entry.tokens[5:]), entry.tokens[1], entry.tokens[2]))
            replaced.append(entry.line)
        elif entry.says("CLOCKTIME", at=4):
            elapsed = (_seconds(entry.tokens[5:]) - times.start_clock) % DAY
            by_clock.append(Command(elapsed, entry.tokens[1], entry.tokens[2]))
    if timed and max(command.time for command in timed) <= DAY:
        timed = _repeated_daily(timed, shift + horizon, file)
    passed = sorted((c for c in timed + by_clock if c.time <= shift), key=lambda c: c.time)
    commands = list({command.link: command._replace(time=0) for command in passed}.values())
    commands += [c._replace(time=c.time - shift) for c in timed if shift < c.time < shift + horizon]
    changes = {
        premise.line: [
            *premise.tokens[:4],
            exact_time(max(_seconds(premise.tokens[4:]) - shift, 0)),
        ]
        for rule in rules(file)
        for premise in rule.premises
        if premise.says("SYST", "TIME", at=1)
    }
    file = file.rewritten(changes).commented_out(replaced)
    return with_commands(file, commands, "Timed controls, moved to the new start")


def _repeated_daily(commands: list[Command], end: int, file: InpFile) -> list[Command]:
    """Each day opens with the links as the first day did."""
    status = {entry.tokens[0]: entry.tokens[-1] for entry in file.entries("STATUS")}
    status |= {
        entry.tokens[0]: "CLOSED"
        for entry in file.entries("PIPES")
        if entry.says("CLOSED", at=len(entry.tokens) - 1) and entry.tokens[0] not in status
    }
    valves = {entry.tokens[0]: entry.tokens[5] for entry in file.entries("VALVES")}
    links = dict.fromkeys(command.link for command in commands)
    resets = [Command(0, link, status.get(link, valves.get(link, "OPEN"))) for link in links]
    return commands + [
        command._replace(time=command.time + day)
        for day in range(DAY, end, DAY)
        for command in resets + commands
    ]


def _seconds(words: Sequence[str]) -> int:
    """A time as EPANET reads it: hours, H:MM, or a number and a unit, or with AM or PM."""
    parts = [float(part) for part in words[0].split(":")]
    unit = words[1].upper() if len(words) > 1 else ""
    for name, size in (("SEC", 1), ("MIN", MINUTE), ("DAY", DAY)):
        if unit.startswith(name):
            return round(parts[0] * size)
    seconds = round(sum(part * size for part, size in zip(parts, (HOUR, MINUTE, 1), strict=False)))
    if unit in ("AM", "PM"):
        return seconds % (12 * HOUR) + (12 * HOUR if unit == "PM" else 0)
    return seconds
