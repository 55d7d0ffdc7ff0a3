from itertools import pairwise

from hypothesis import given, settings
from hypothesis import strategies as st

from pumpsched.schedule import Run, gaps, on_spans, overlap, tidy, without

TIMES = st.integers(0, 24)
RUNS = st.lists(st.builds(Run, TIMES, TIMES, st.sampled_from([None, 0.8])), max_size=6)


def moments(spans):
    return {time for span in spans for time in range(span[0], span[1])}


def test_the_earlier_run_keeps_an_overlap_and_a_change_of_speed_is_no_stop():
    runs = tidy([Run(3, 8, 0.8), Run(0, 2), Run(2, 5), Run(9, 9)])
    assert runs == (Run(0, 5), Run(5, 8, 0.8))
    assert on_spans(runs) == [(0, 8)]


@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(RUNS, st.tuples(TIMES, TIMES).map(sorted))
def test_operations_agree_with_sets_of_moments(runs, window):
    tidied, on = tidy(runs), moments(runs)
    assert moments(tidied) == on
    assert all(
        a.end < b.start or (a.end == b.start and a.speed != b.speed) for a, b in pairwise(tidied)
    )
    spans = on_spans(tidied)
    assert len(spans) == sum(time - 1 not in on for time in on)
    assert moments(gaps(spans, 24)) == set(range(24)) - on
    assert moments(without(tidied, window)) == on - moments([window])
    assert overlap(spans, window) == len(on & moments([window]))
