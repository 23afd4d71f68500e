import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from lifelines import KaplanMeierFitter
from scipy import stats

import cepac
from cepac.fitting.posterior import interval_counts
from cepac.fitting.target import read_target

COLUMNS = ["entry_age_months", "exit_age_months", "died"]
UNAIDS = cepac.load("unaids")


def curve_of(*records):
    target = pd.DataFrame(records, columns=COLUMNS)
    return read_target(UNAIDS.replace({"calibration.target": target}), "calibration")[1]


def survival_of(*records):
    return curve_of(*records).curve.set_index("age_months").survival


def test_kaplan_meier_with_delayed_entry_by_hand():
    observed = curve_of(
        (0, 0, 1), (0, 1, 0), (0, 2.5, 1), (0, 4, 0), (2, 2.7, 1), (2.6, 4, 0), (3, 3, 0)
    )
    # 1 of 4 dies at 0, 1 of 3 at 2.5, and 1 of 3 at 2.7.
    assert observed.survival == pytest.approx([1, 3 / 4, 3 / 4, 1 / 3, 1 / 3])
    assert interval_counts(observed)[1] == pytest.approx([0, 1, 0, 2, 0])


def test_without_delayed_entry_curve_and_limits_are_scipys():
    rng = np.random.default_rng(0)
    ages, died = rng.exponential(30, 300), rng.random(300) < 0.7
    curve = curve_of(
        *((0, age, dies) for age, dies in zip(ages, died.tolist(), strict=True))
    ).curve[1:]
    expected = stats.ecdf(stats.CensoredData.right_censored(ages, ~died)).sf
    with np.errstate(all="ignore"), pytest.warns(RuntimeWarning):
        limits = expected.confidence_interval(method="log-log")
    for column, function in {
        "survival": expected,
        "lower_95": limits.low,
        "upper_95": limits.high,
    }.items():
        np.testing.assert_allclose(curve[column], function.evaluate(curve.age_months))


def test_a_death_at_the_end_of_the_study_is_one_among_all_who_reach_it():
    survival = survival_of(*[(0, age, 1) for age in (3, 7, 15, 24)], *[(0, 24, 0)] * 16)
    assert survival.loc[24:].tolist() == pytest.approx([17 / 20, 16 / 20])


def test_children_censored_at_the_age_of_a_death_are_at_risk_of_it():
    survival = survival_of(*[(0, 6, 1)] * 2, *[(0, 6, 0)] * 10, (0, 12, 1), *[(0, 18, 0)] * 7)
    assert survival[[6, 7, 12, 13]].tolist() == pytest.approx([1, 0.9, 0.9, 0.7875])
    assert survival.index[-1] == 18


def test_children_who_enter_at_the_age_of_a_death_are_not_at_risk_of_it():
    assert survival_of((0, 3, 1), (0, 9, 0), (3, 9, 0), (3, 9, 0))[4] == 0.5


def test_a_death_at_a_late_entry_is_left_out_with_a_note():
    observed = curve_of((0, 9, 0), (0, 9, 0), (3, 3, 1), (20, 20, 1))
    assert observed.survival.tolist() == [1] * 10
    assert "The records have 2." in str(observed.cautions[0])


def test_a_thin_part_of_the_curve_is_pointed_out():
    assert curve_of(*[(0, 12, 0)] * 9, (0, 11.5, 1)).cautions == ()
    (caution,) = curve_of(*[(0, 12, 0)] * 9, (0, 8.5, 1)).cautions
    assert "in 3 of the curve's months" in str(caution)
    assert "age of 10 months" in str(caution)


# In quarters of a month, so that entries, deaths, censoring and whole months often tie.
CHILD = st.tuples(st.sampled_from([0, 0, 0, 1, 4, 6, 8, 12, 20]), st.integers(1, 24), st.booleans())


@pytest.mark.slow
@given(
    st.lists(CHILD, min_size=3, max_size=40),
    st.sampled_from([0, 0, 2, 2.5]),
    st.integers(0, 2),
)
def test_curve_and_limits_equal_lifelines(children, first_entry, deaths_at_first_entry):
    records = [(entry / 4, (entry + stay) / 4, died) for entry, stay, died in children]
    records += [(0, 0, True)] * deaths_at_first_entry + [(0, 7, False)]
    entry, exit_, died = map(np.array, zip(*records, strict=True))
    entry, exit_ = entry + first_entry, exit_ + first_entry
    try:
        curve = curve_of(*zip(entry, exit_, died, strict=True)).curve.set_index("age_months")
    except cepac.InputError as error:
        assume("the curve breaks" not in str(error))
        raise
    start = curve.index[0]
    assert curve.index[-1] - 1 <= exit_.max() < curve.index[-1] + 1
    assert exit_[died].max(initial=0) < curve.index[-1]  # no death is lost

    alive = exit_ >= start
    with np.errstate(all="ignore"):
        fit = KaplanMeierFitter().fit(exit_[alive], died[alive], entry=entry[alive])
    expected = pd.concat([fit.survival_function_, fit.confidence_interval_], axis=1)
    curve = curve[1:]
    on_turning = expected.reindex(curve.index - 0.01, method="ffill").to_numpy()
    np.testing.assert_allclose(curve.survival, on_turning[:, 0], atol=1e-12)
    inside = curve.survival.between(0, 1, inclusive="neither").to_numpy()
    np.testing.assert_allclose(
        curve[["lower_95", "upper_95"]][inside], on_turning[inside, 1:], 1e-6
    )


def test_the_curve_does_not_give_away_an_exact_age():
    others = [(0, 20, 0), (0, 20, 0), (0, 2.5, 1)]
    one = curve_of((4.13, 13.37, 0), (0, 7.21, 1), *others)
    other = curve_of((4.41, 13.05, 0), (0, 7.93, 1), *others)
    assert one.curve.equals(other.curve)
    assert (one.source, one.cautions) == (other.source, other.cautions)
