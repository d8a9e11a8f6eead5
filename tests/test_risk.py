from fractions import Fraction
from threading import current_thread, main_thread

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xlcalc import risk
from xlcalc.cache import Cache
from xlcalc.errors import InputError
from xlcalc.markets import Lognormal, Scenarios
from xlcalc.valuation import Contract, closed_form
from xlcalc.valuation.reserves import guarantee_costs

samples = st.lists(st.integers(-5, 20), min_size=1, max_size=40)


@given(st.lists(st.tuples(st.integers(-5, 20), st.integers(1, 4)), min_size=2, max_size=30), st.integers(1, 99))
def test_whole_weights_are_the_same_as_repeating_the_values(pairs, percent):
    (values, counts), level = np.array(pairs).T, percent / 100
    weights, repeated = risk.Weights(counts / counts.mean()), np.repeat(values, counts)
    assert risk.quantile(values, level, weights) == risk.quantile(repeated, level)
    assert risk.cte(values, level, weights) == pytest.approx(risk.cte(repeated, level))
    assert risk.tail_weights(values, level, weights) @ values == pytest.approx(risk.cte(repeated, level))
    assert risk.mean_estimate(values, weights=weights).value == pytest.approx(repeated.mean())
    assert risk.probability_at_most(values, 3, weights) == pytest.approx(risk.probability_at_most(repeated, 3))
    rows = np.array([values, -values], dtype=float)
    assert risk.tails(rows, level, weights)[1][1] == pytest.approx(risk.cte(-repeated, level))


def test_a_stratified_error_counts_only_the_spread_within_strata():
    values = np.array([1.0, 100, 3, 104, 8])
    expected = (3 * np.var([1, 3, 8], ddof=1) + 2 * np.var([100, 104], ddof=1)) ** 0.5 / 5
    assert risk.mean_estimate(values, weights=risk.Weights(np.ones(5), 2)).standard_error == pytest.approx(expected)


@given(samples, st.integers(1, 99))
def test_quantile_and_cte_follow_their_definitions_in_exact_arithmetic(sample, percent):
    level, ordered, size = Fraction(percent, 100), sorted(sample), len(sample)
    smallest = next(x for x in ordered if Fraction(sum(y <= x for y in sample), size) >= level)
    weights = [max(0, Fraction(rank + 1, size) - max(Fraction(rank, size), level)) for rank in range(size)]
    tail_mean = sum(weight * x for weight, x in zip(weights, ordered, strict=True)) / (1 - level)
    assert risk.quantile(sample, percent / 100) == smallest
    assert risk.cte(sample, percent / 100) == pytest.approx(float(tail_mean), abs=1e-12)
    quantiles, ctes = risk.tails_at(np.array([sample, ordered], float), (0.98, percent / 100, 0.3))[1]
    assert (quantiles.tolist(), ctes) == ([smallest] * 2, pytest.approx([float(tail_mean)] * 2, abs=1e-12))


@pytest.mark.parametrize("percent", range(1, 100))
def test_a_level_that_is_inexact_in_binary_keeps_its_rank(percent):
    sample = np.arange(1, 101)
    assert risk.quantile(sample, percent / 100) == percent
    assert risk.quantile(sample, 1 - (100 - percent) / 100) == percent


def test_cte_counts_the_zeros_that_lie_in_the_tail():
    assert risk.cte([0] * 98 + [10, 30], 0.95) == pytest.approx(8)
    assert risk.cte([0] * 98 + [10, 30], 0) == pytest.approx(0.4)


def test_a_bound_that_the_sample_cannot_give_is_none():
    assert risk.quantile_estimate(np.arange(100), 0.99).upper is None
    assert risk.mean_estimate([1]).standard_error is None


@pytest.mark.parametrize("sample", [[], [1, np.nan], [np.inf]])
def test_a_sample_must_be_finite_numbers(sample):
    with pytest.raises(InputError, match="sample"):
        risk.quantile(sample, 0.5)


@pytest.mark.parametrize(("term", "level"), [(5, 0.95), (5, 0.99), (15, 0.9)])
def test_intervals_cover_the_exact_lognormal_value_as_often_as_they_claim(term, level):
    """At 15 years the 90% quantile is 0, so the CTE's tail includes costs of nothing."""
    contract, market, runs = Contract(fund=100, term=term, charge=0.01), Lognormal(0.081, 0.17), 400
    costs = guarantee_costs(contract, Scenarios(market, paths=runs * 5000, seed=7), 0.06).reshape(runs, -1)

    def coverage(estimate, exact):
        return np.mean([found.lower <= exact <= found.upper for found in map(estimate, costs)])

    claimed = pytest.approx(0.95, abs=3 * (0.95 * 0.05 / runs) ** 0.5)
    quantile = closed_form.quantile_reserve(contract, market, 0.06, level)
    assert coverage(risk.mean_estimate, closed_form.expected_cost(contract, market, 0.06)) == claimed
    assert (
        coverage(lambda run: risk.cte_estimate(run, level), closed_form.cte_reserve(contract, market, 0.06, level))
        == claimed
    )
    assert coverage(lambda run: risk.quantile_estimate(run, level), quantile) == (claimed if quantile else 1)


def test_the_cache_drops_the_least_recently_used_to_stay_within_its_bound():
    cache = Cache(capacity=100_000)
    for key in "abc":
        cache.put(key, key, 30_000)
    cache.put("a", cache.take("a"), 30_000)
    cache.put("d", "d", 30_000)
    cache.put("vast", "vast", 200_000)
    assert cache.size <= 100_000
    assert [cache.take(key) for key in (*"abcd", "vast")] == ["a", None, "c", "d", None]


def test_paths_that_are_drawn_already_are_projected_without_threads(monkeypatch):
    monkeypatch.setenv("XLCALC_THREADS", "2")
    scenarios = Scenarios(Lognormal(0.0123, 0.2), 10_000)

    def on_main_thread(term):
        def work(steps):
            return list(steps)[-1].growth * 0 + (current_thread() is main_thread())

        return bool(scenarios.run(term, 0.0, work).all())

    assert [on_main_thread(term) for term in (2, 2, 1, 3)] == [False, True, True, False]
