import pytest

from jaxarray.studies.statistics import compare, holm, spread
from jaxarray.studies.tables import standing


def test_holm_steps_down_and_never_falls():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.7, 0.6]) == [1, 1]


def test_separated_samples_have_the_exact_p_value():
    best, tests = compare([[5, 6, 7, 8], [1, 2, 3, 4], [9, 10, 11, 12]])
    assert best == 1 and tests[1] == (None, None, None)
    assert tests[0] == tests[2] == pytest.approx((2 / 70, 4 / 70, 0))  # 70 ways to pick 4 of 8


def test_equal_samples_do_not_differ():
    assert compare([[1, 1], [1, 1]])[1][1] == (1, 1, 0.5)


def test_runs_rank_by_limits_then_cost_and_ignore_rounding():
    rows = [(True, 1.0), (True, 1.0 + 1e-12), (True, 2.0), (False, -9.0), (False, None)]
    ranks = [standing({"met": met, "cost": cost}) for met, cost in rows]
    assert ranks[0] == ranks[1] < ranks[2] < ranks[3] < ranks[4]


def test_spread():
    expected = {"median": 3, "q1": 2, "q3": 4, "worst": 10, "mean": 4, "std": 12.5**0.5}
    assert spread([10, 1, 3, 2, 4]) == pytest.approx(expected)
    assert spread([1.0])["std"] is None
