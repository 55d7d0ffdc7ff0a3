"""Making a file mean the same in WNTR and in EPANET's desktop program as it does in EPANET."""

from collections.abc import Iterator, Sequence

from pumpsched.clock import DAY, HOUR, format_time
from pumpsched.network.controls import exact_time, hours_in, rules
from pumpsched.network.document import Entry, InpFile
from pumpsched.network.model import Network

_UNITS = ("SEC", "MIN", "DAY")
_HALVES = ("AM", "PM")
_NOON = DAY // 2
_RULE_STEPS_PER_HYDRAULIC_STEP = 10
"""EPANET's default."""


def with_portable_times(file: InpFile) -> InpFile:
    """WNTR takes `30 MIN` for 30 hours, and gets the hours after noon and midnight wrong."""
    changes: dict[int, Sequence[str]] = {}
    for entry in file.entries("TIMES"):
        if entry.says("STAR") and len(entry.tokens) > 2:
            if clock := _portable_start(entry.tokens[2:]):
                changes[entry.line] = [*entry.tokens[:2], *clock]
        elif len(entry.tokens) > 2 and _has_unit(entry.tokens[-2:], _UNITS):
            seconds = round(HOUR * hours_in(entry.tokens[-2:]))
            changes[entry.line] = [*entry.tokens[:-2], format_time(seconds)]
    for entry in file.entries("CONTROLS"):
        if entry.says("TIME", at=4) and _has_unit(entry.tokens[5:], _UNITS + _HALVES):
            changes[entry.line] = _in_hours_and_minutes(entry, 5)
    for premise in (premise for rule in rules(file) for premise in rule.premises):
        words = premise.tokens[4:]
        is_misread = _has_unit(words, _UNITS) or (
            _has_unit(words, _HALVES) and (words[0].startswith("12") or ":" not in words[0])
        )
        if premise.says("SYST", at=1) and is_misread:
            changes[premise.line] = _in_hours_and_minutes(premise, 4)
    return file.rewritten(changes) if changes else file


def _has_unit(words: Sequence[str], units: tuple[str, ...]) -> bool:
    return len(words) == 2 and words[1].upper().startswith(units)


def _in_hours_and_minutes(entry: Entry, at: int) -> list[str]:
    return [*entry.tokens[:at], exact_time(int(HOUR * hours_in(entry.tokens[at:])))]


def _portable_start(words: Sequence[str]) -> list[str]:
    """Nothing where the start is read alike as it stands."""
    seconds = round(HOUR * hours_in(words)) % DAY
    is_plain = "." not in words[0] and (len(words) == 1 or _has_unit(words, _HALVES))
    if _NOON <= seconds < _NOON + HOUR:
        return [] if is_plain and len(words) == 2 else [format_time(seconds), "PM"]
    return [] if is_plain else [format_time(seconds)]


def portability_notes(file: InpFile, network: Network) -> Iterator[str]:
    """What has no form that all programs read alike."""
    kept = rules(file)
    default = network.times.hydraulic_step // _RULE_STEPS_PER_HYDRAULIC_STEP
    steps = [entry.tokens[2:] for entry in file.entries("TIMES") if entry.says("RULE", "TIME")]
    if kept and steps and steps[-1] and round(HOUR * hours_in(steps[-1])) not in (0, default):
        yield (
            "The file's rules depend on its Rule Timestep, which EPANET's desktop program drops. "
            "The cost there may differ a little: replay with the toolkit or runepanet."
        )
    pumps = {pump.id for pump in network.pumps}
    for action in (action for rule in kept for own in rule.branches.values() for action in own):
        is_idle = action.says("STATUS", "IS", "ACTIVE", at=3)
        if is_idle and action.tokens[2] in pumps:
            yield (
                f"A rule says that pump {action.tokens[2]} IS ACTIVE. EPANET then does nothing, "
                "but WNTR's own simulator starts the pump."
            )
            return
