"""How many starts a decoder may spend on each day."""

from pumpsched.problem.problem import Problem, ScheduledLink


def daily_starts(problem: Problem, link: ScheduledLink) -> list[int] | None:
    """The starts allowed in each 24 hours of the horizon, or None without a limit."""
    allowance = problem.start_allowance(link)
    if allowance is None or link.max_starts is None:
        return None
    later_days = [link.max_starts] * (problem.days - 1)
    return [allowance - sum(later_days), *later_days]
