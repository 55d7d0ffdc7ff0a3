"""Moving a file's timed controls and rules along with a later start."""

from collections.abc import Iterator, Sequence
from itertools import product

from pumpsched.clock import DAY, HOUR
from pumpsched.network.controls import (
    Command,
    Rule,
    exact_time,
    hours_in,
    is_disabled,
    rules,
    with_commands,
)
from pumpsched.network.document import Entry, InpFile, quote
from pumpsched.network.model import Times

Premise = tuple[str, ...]
Clauses = list[list[Premise]]
"""A condition as EPANET reads one: every clause must hold, through any one of its premises."""

_RELATIONS = {"IS": "=", "NOT": "<>", "BELOW": "<", "ABOVE": ">"}


def with_shifted_controls(file: InpFile, times: Times, shift: int, horizon: int) -> InpFile:
    """Controls and rules as they stand `shift` seconds into the file's own run.

    Each link starts as the last timed action before the new start left it. Where the file
    describes one day, that is the daily routine: it repeats as the horizon reaches into the next.
    """
    timed: list[Command] = []
    by_clock: list[Command] = []
    replaced = []
    for entry in file.entries("CONTROLS"):
        if is_disabled(entry):
            continue
        if entry.says("TIME", at=4):
            timed.append(Command(_seconds(entry.tokens[5:]), entry.tokens[1], entry.tokens[2]))
            replaced.append(entry.line)
        elif entry.says("CLOCKTIME", at=4):
            elapsed = (_seconds(entry.tokens[5:]) - times.start_clock) % DAY
            by_clock.append(Command(elapsed, entry.tokens[1], entry.tokens[2]))
    daily = max([times.duration, *_elapsed_times(file)]) <= DAY
    if daily:
        timed = _repeated_daily(timed, shift + horizon, file)
    # Of two rules that act at once, the higher priority wins, or else the earlier rule.
    weakest_first = sorted(rules(file), key=lambda rule: (rule.priority, -rule.lines[0]))
    by_rule = [command for rule in weakest_first for command in _firings(rule, times, shift)]
    passed = sorted(by_rule + timed + by_clock, key=lambda command: command.time)
    commands = list({c.link: c._replace(time=0) for c in passed if c.time <= shift}.values())
    commands += [c._replace(time=c.time - shift) for c in timed if shift < c.time < shift + horizon]
    days = range(-shift, horizon, DAY) if daily else [-shift]
    file = _with_shifted_rules(file.commented_out(replaced), days)
    change = "moved to the new start" if shift else "repeated each day"
    return with_commands(file, commands, f"Timed controls, {change}")


def has_daily_routine(file: InpFile, times: Times) -> bool:
    """Whether the file describes one day, and acts on the time that has elapsed in it."""
    named = _elapsed_times(file)
    return any(named) and max(times.duration, *named) <= DAY


def _elapsed_times(file: InpFile) -> list[int]:
    """Those that the controls and rules name."""
    timers = (entry for entry in file.entries("CONTROLS") if entry.says("TIME", at=4))
    return [_seconds(entry.tokens[5:]) for entry in timers if not is_disabled(entry)] + [
        _seconds(premise.tokens[4:])
        for rule in rules(file)
        for premise in rule.premises
        if _on_elapsed_time(premise)
    ]


def last_timed_control(file: InpFile) -> int | None:
    """When the last control on elapsed time fires, if there is one after the start."""
    controls = (entry for entry in file.entries("CONTROLS") if entry.says("TIME", at=4))
    times = (_seconds(entry.tokens[5:]) for entry in controls if not is_disabled(entry))
    return max(times, default=0) or None


def _repeated_daily(commands: list[Command], end: int, file: InpFile) -> list[Command]:
    """Each day opens with the links as the first day did."""
    status = {
        entry.tokens[0]: "CLOSED"
        for entry in file.entries("PIPES")
        if entry.says("CLOSED", at=len(entry.tokens) - 1)
    }
    status |= {
        entry.tokens[0]: entry.tokens[at + 1]
        for entry in file.entries("PUMPS")
        for at in range(3, len(entry.tokens) - 1, 2)
        if entry.says("SPEE", at=at)
    }
    status |= {
        entry.tokens[0]: entry.tokens[5]
        for entry in file.entries("VALVES")
        if len(entry.tokens) > 5 and not entry.says("GPV", at=4)
    }
    status |= {
        entry.tokens[0]: entry.tokens[-1]
        for entry in file.entries("STATUS")
        if not entry.says("ACTIVE", at=1)
    }
    links = dict.fromkeys(command.link for command in commands)
    resets = [Command(0, link, status.get(link, "OPEN")) for link in links]
    repeated = commands + [
        command._replace(time=command.time + day)
        for day in range(DAY, end, DAY)
        for command in resets + commands
    ]
    return list({command[:2]: command for command in repeated}.values())


def _on_elapsed_time(premise: Entry) -> bool:
    return premise.says("SYST", "TIME", at=1)


def _relation(premise: Premise) -> str:
    return _RELATIONS.get(premise[2].upper(), premise[2])


def _clauses(rule: Rule) -> list[list[Entry]]:
    clauses: list[list[Entry]] = []
    for premise in rule.premises:
        if not clauses or not premise.says("OR"):
            clauses.append([])
        clauses[-1].append(premise)
    return clauses


def _firings(rule: Rule, times: Times, shift: int) -> Iterator[Command]:
    """What a rule that reads nothing but the time does before the new start."""
    named = {}
    for premise in rule.premises:
        if not _on_elapsed_time(premise) and not premise.says("SYST", "CLOCK", at=1):
            return
        named[premise] = _seconds(premise.tokens[4:])

    def holds(premise: Entry, time: int) -> bool:
        now = time if _on_elapsed_time(premise) else (time + times.start_clock) % DAY
        sign = "=" if now == named[premise] else "<" if now < named[premise] else ">"
        return sign in _relation(premise.tokens[1:])

    edges = {0, shift, *named.values(), *((at - times.start_clock) % DAY for at in named.values())}
    for time in sorted({edge + by for edge in edges for by in (-1, 0, 1)}):
        if 0 < time <= shift:
            met = all(any(holds(premise, time) for premise in one) for one in _clauses(rule))
            for action in rule.branches.get("THEN" if met else "ELSE", []):
                if not action.says("ACTIVE", at=5):
                    yield Command(time, action.tokens[2], action.tokens[-1])


def _with_shifted_rules(file: InpFile, days: Sequence[int]) -> InpFile:
    """`days` are the times at which the file's own time 0 now falls."""
    new_lines: dict[int, list[str]] = {}
    for rule in rules(file):
        if not any(map(_on_elapsed_time, rule.premises)):
            continue
        lines: list[str] = []
        for clause in _clauses(rule):
            choices = [
                _on_each_day(one.tokens[1:], days) if _on_elapsed_time(one) else [[one.tokens[1:]]]
                for one in clause
            ]
            for parts in product(*choices):
                for at, premise in enumerate(premise for part in parts for premise in part):
                    word = "OR" if at else "AND" if lines else "IF"
                    lines.append(f" {word} {' '.join(map(quote, premise))}")
        new_lines |= {premise.line: [] for premise in rule.premises}
        new_lines[rule.premises[-1].line] = lines
    return file.superseded(new_lines)


def _on_each_day(premise: Premise, days: Sequence[int]) -> Clauses:
    """The premise on the time since the latest of `days`. Rules are never checked at time 0."""
    relation, times = _relation(premise), [day + _seconds(premise[3:]) for day in days]

    def time_is(relation: str, seconds: int) -> Premise:
        return "SYSTEM", "TIME", relation, exact_time(max(seconds, 0))

    if relation == "=":
        return [[time_is("=", time) for time in times]]
    if relation == "<>":
        return [[time_is("<>", time)] for time in times]
    return [
        [time_is("<", day)] * (at > 0)
        + [time_is(relation, time)]
        + [time_is(">=", day + DAY)] * (at < len(days) - 1)
        for at, (day, time) in enumerate(zip(days, times, strict=True))
    ]


def _seconds(words: Sequence[str]) -> int:
    return round(HOUR * hours_in(words))
