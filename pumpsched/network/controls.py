"""Reading, removing and writing the controls and rules that act on links."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from pumpsched.clock import HOUR, format_time
from pumpsched.network.document import Entry, InpFile, quote


class Command(NamedTuple):
    """At `time`, set a link to OPEN, CLOSED, a speed or a valve setting."""

    time: int
    link: str
    setting: str | float


class Action(NamedTuple):
    """One thing that the file does to a link."""

    link: str
    setting: str
    """OPEN, CLOSED or a number, as text."""
    trigger: tuple[str, ...]
    """Equal for actions that fire together."""
    nodes: tuple[str, ...]
    text: str


@dataclass
class Rule:
    name: str
    lines: list[int]
    premises: list[Entry] = field(default_factory=list)
    branches: dict[str, list[Entry]] = field(default_factory=dict)
    priority: float = 0.0
    is_enabled: bool = True


def rules(file: InpFile) -> list[Rule]:
    """Those that act. A DISABLED rule is neither obeyed nor edited."""
    found: list[Rule] = []
    clause: list[Entry] = []
    for entry in file.entries("RULES"):
        if entry.says("RULE"):
            found.append(Rule(" ".join(entry.tokens[1:2]), []))
            clause = found[-1].premises
        elif not found:
            continue
        elif entry.says("THEN") or entry.says("ELSE"):
            clause = found[-1].branches.setdefault(entry.tokens[0][:4].upper(), [])
        elif entry.says("PRIO"):
            found[-1].priority = as_number(entry.tokens[-1]) or 0.0
        elif entry.says("DISABLED"):
            found[-1].is_enabled = False
        found[-1].lines.append(entry.line)
        if len(entry.tokens) > 3 and not entry.says("RULE"):
            clause.append(entry)
    return [rule for rule in found if rule.is_enabled]


def is_disabled(control: Entry) -> bool:
    """A mark that only EPANET 2.3 knows. 2.2 reads past it, and obeys the control."""
    return control.says("DISABLED", at=len(control.tokens) - 1)


def actions(file: InpFile) -> list[Action]:
    found = []
    for entry in file.entries("CONTROLS"):
        if len(entry.tokens) < 6 or is_disabled(entry):
            continue
        _, link, setting, _, *condition = entry.tokens
        timed = entry.says("TIME", at=4) or entry.says("CLOCKTIME", at=4)
        nodes = () if timed else (condition[1],)
        trigger = _normalized(condition if timed else condition[1:])
        found.append(Action(link, setting.upper(), trigger, nodes, " ".join(entry.tokens)))
    for rule in rules(file):
        kinds = ("TANK", "NODE", "JUNC", "RESER")
        nodes_read = tuple(
            premise.tokens[2]
            for premise in rule.premises
            if any(premise.says(kind, at=1) for kind in kinds)
        )
        premises = _normalized(word for premise in rule.premises for word in premise.tokens)
        for branch, entries in rule.branches.items():
            for entry in entries:
                if entry.says("STATUS", "IS", "ACTIVE", at=3):  # changes nothing
                    continue
                text = f"RULE {rule.name}: {branch} {' '.join(entry.tokens[1:])}"
                setting = entry.tokens[-1].upper()
                found.append(
                    Action(entry.tokens[2], setting, (branch, *premises), nodes_read, text)
                )
    return found


def as_number(word: str) -> float | None:
    try:
        return float(word)
    except ValueError:
        return None


def hours_in(words: Sequence[str]) -> float:
    """A time as EPANET reads it: hours, H:MM, or a number and a unit, or with AM or PM."""
    parts = [as_number(part) or 0 for part in words[0].split(":")]
    unit = words[1].upper() if len(words) > 1 else ""
    if unit.startswith(("SEC", "MIN")):
        return parts[0] / (HOUR if unit.startswith("SEC") else 60)
    if unit.startswith("DAY"):
        return parts[0] * 24
    hours = sum(part / size for part, size in zip(parts, (1, 60, HOUR), strict=False))
    return hours % 12 + (12 if unit == "PM" else 0) if unit in ("AM", "PM") else hours


def _normalized(words: Iterable[str]) -> tuple[str, ...]:
    return tuple(word.upper() if as_number(word) is None else str(float(word)) for word in words)


def without_controls(file: InpFile, links: Collection[str]) -> InpFile:
    """With the links' controls, rule actions and speed patterns taken out."""
    dropped = [
        entry.line
        for entry in file.entries("CONTROLS")
        if len(entry.tokens) > 1 and entry.tokens[1] in links
    ]
    changes: dict[int, list[str]] = {}
    bystander = cache(lambda: _untouched_pipe(file, links))
    for rule in rules(file):
        dropped += _free_from_rule(rule, links, changes, bystander)
    for entry in file.entries("PUMPS"):
        keywords = range(3, len(entry.tokens) - 1, 2)
        patterns = [at for at in keywords if entry.says("PATT", at=at)]
        if entry.tokens[0] in links and patterns:
            cut = {*patterns, *(at + 1 for at in patterns)}
            changes[entry.line] = [word for at, word in enumerate(entry.tokens) if at not in cut]
    return file.rewritten(changes).commented_out(dropped)


def _untouched_pipe(file: InpFile, links: Collection[str]) -> str | None:
    """An open pipe that nothing acts on."""
    touched = {*links, *(action.link for action in actions(file))}
    touched.update(entry.tokens[0] for entry in file.entries("STATUS"))
    for entry in file.entries("PIPES"):
        is_open = not any(word.upper().startswith(("CV", "CLOSED")) for word in entry.tokens[6:])
        if is_open and entry.tokens[0] not in touched:
            return entry.tokens[0]
    return None


def _free_from_rule(
    rule: Rule,
    links: Collection[str],
    changes: dict[int, list[str]],
    bystander: Callable[[], str | None],
) -> list[int]:
    """Add the rule's lines to rewrite to `changes`, and return those to drop."""
    kept = {
        branch: [entry for entry in entries if entry.tokens[2] not in links]
        for branch, entries in rule.branches.items()
    }
    if rule.branches and not any(kept.values()):
        return rule.lines
    dropped = []
    for branch, entries in rule.branches.items():
        gone = [entry for entry in entries if entry not in kept[branch]]
        if not kept[branch] and branch == "THEN":
            # ELSE needs a THEN before it, and "STATUS IS ACTIVE" changes nothing in EPANET.
            # WNTR's simulator opens the link, so it is said of a pipe that is open anyway.
            idle, pipe = gone.pop(0), bystander()
            subject = ("PIPE", pipe) if pipe else idle.tokens[1:3]
            changes[idle.line] = ["THEN", *subject, "STATUS", "IS", "ACTIVE"]
        elif kept[branch] and kept[branch][0] != entries[0]:
            changes[kept[branch][0].line] = [branch, *kept[branch][0].tokens[1:]]
        dropped += [entry.line for entry in gone]
    return dropped


def with_commands(file: InpFile, commands: Iterable[Command], heading: str) -> InpFile:
    lines = [
        f" LINK {quote(link)} {setting} AT TIME {exact_time(time)}"
        + ("" if ":" in exact_time(time) else f" ;{format_time(time)}")
        for time, link, setting in commands
    ]
    return file.appended("CONTROLS", [f";{heading}", *lines] if lines else [])


def exact_time(seconds: int) -> str:
    """Text that EPANET reads as exactly this second: it truncates, so 1:05 can become 1:04:59."""
    hours, minutes, rest = seconds // HOUR, seconds // 60 % 60, seconds % 60
    if int(HOUR * (hours + minutes / 60 + rest / HOUR)) == seconds:
        return format_time(seconds)
    return f"{(seconds + 0.25) / HOUR:.5f}"
