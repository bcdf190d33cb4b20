"""The 90 % interval: against scipy's beta distribution, and by how often it holds a known truth."""

from random import Random

import pytest
from scipy.stats import beta

from tests.support.events import assess, demands, diagnosis


def checked(trials, misses):
    return [diagnosis(n, "ok" if n < misses else "danger", actual="danger") for n in range(trials)]


PROMPT = demands((3 * n, 1) for n in range(5000))


def bounds(site, failures, successes):
    return [1 - (1 - each) * site.p_d * site.p_h for each in beta.ppf([0.05, 0.95], 0.5 + failures, 0.5 + successes)]


def test_near_the_starting_figure_it_is_jeffreys_with_the_prior_counted_in():
    site = assess(checked(200, 4) + PROMPT, 15_000)
    assert site.interval == pytest.approx(bounds(site, 0.5 + 4, 49.5 + 196), abs=1e-4)


def test_far_from_the_starting_figure_it_follows_the_trials_alone_and_still_holds_r():
    site = assess(checked(1000, 200) + PROMPT, 15_000)
    assert site.interval == pytest.approx(bounds(site, 200, 800), abs=1e-3)
    thin = assess(checked(20, 10) + PROMPT, 15_000)
    assert thin.interval[0] == thin.miss_probability and thin.p_s == pytest.approx(1 - 10.5 / 70)
    assert 1 - 0.5 * thin.p_d * thin.p_h < thin.interval[1] < bounds(thin, 10, 10)[1]


def test_one_click_narrows_it_no_more_than_one_answer_does():
    faults = checked(5000, 50)
    one, bulk, separate = (
        assess(faults + demands(pairs), 9000).interval[1]
        for pairs in ([(0, 300)], [(n, 300 - n) for n in range(200)], [(10 * n, 5) for n in range(200)])
    )
    assert bulk == pytest.approx(one, abs=1e-4) and separate < one - 0.01


@pytest.mark.parametrize(("late_share", "burst", "apart"), [(0.1, 1, 0), (0.04, 4, 0), (0.04, 4, 40), (0.3, 4, 0)])
def test_it_holds_the_true_r_nine_times_in_ten(late_share, burst, apart):
    random, held, runs = Random(1), 0, 150
    late_occasions = late_share / (late_share + burst * (1 - late_share))
    for _ in range(runs):
        pairs = []
        for time in range(0, 600 * 900, 900):
            late = random.random() < late_occasions
            pairs += [(time + n, 700 - n + apart * n) for n in range(burst)] if late else [(time, 30)]
        low, high = assess(demands(pairs), 600 * 900, "[defaults]\nstarting_p_s = 1\nstep = '1h'").interval
        held += low <= 1 - 0.999 * 0.973 * (1 - late_share) <= high
    assert 0.85 <= held / runs <= 0.98


@pytest.mark.parametrize("pace", [1, 300, 600])
def test_a_crew_that_is_always_late_may_be_worse_than_the_estimate(pace):
    site = assess(demands((n * pace, 700) for n in range(18)), 12_000)
    assert site.interval[1] > site.miss_probability + 0.03
    assert site.confirmed_class == 1 or site.interval[0] > 0.05
