"""The kernel against the plain monthly model."""

from collections import Counter

import monthly_model
import numpy as np
import pandas as pd
import pytest
import random_scenarios
from monthly_inputs import ON_ART
from scipy import stats

import cepac
from cepac._kernel import LABELS
from cepac.results.base import contents_of

PLAIN_CHILDREN = 1_500
KERNEL_CHILDREN = 50_000
FALSE_ALARM = 1e-4
# Counts are compared in all, and within the bands that begin at these months of each clock.
BANDS = {"age": [0, 6, 24, 48, 60, 72], "since_entry": [0, 1, 3, 6, 7, 12, 24]}
EVERY_MONTH = {clock: list(range(100)) for clock in BANDS}
ONLY_WITH_NEWER_RULES = {
    "entrants",
    "switches",
    "children_found",
    "mother_on_art",
    "died_while_lost",
    *LABELS["first_step"],
}


def band_of(bands):
    """For each clock, the band of each month."""
    return {
        clock: [edges[i - 1] for i in np.searchsorted(edges, range(1201), "right")]
        for clock, edges in bands.items()
    }


def plain_values(children, bands):
    """A row for each child."""
    band, rows = band_of(bands), []
    for child in children:
        row = Counter(child.outcomes)
        for name, ages in child.counts.items():
            row[name] = len(ages)
            for clock, zero in (("age", 0), ("since_entry", child.entry)):
                if clock in bands:
                    for edge, count in Counter(band[clock][age - zero] for age in ages).items():
                        row[f"{name}, {clock} {edge}"] = count
        rows.append(row)
    return pd.DataFrame(rows).fillna(0)


def first_steps(result):
    """By age. They are counted only for a cohort that is followed from entry."""
    counted = contents_of(result).counts.get("first_steps")
    rows = counted.values if counted else ()
    return pd.DataFrame(dict(zip(LABELS["first_step"], rows, strict=False)), result.monthly.index)


def kernel_means(result, children, bands):
    means = result.summary.value.to_dict()
    for row in result.tables["costs"].itertuples():
        means[f"{row.component}_cost"] = row.cost
        means[f"discounted_{row.component}_cost"] = row.discounted_cost
    for row in result.tables["cost_by_year"].itertuples():
        means[f"cost_in_year_{row.year_of_cohort}"] = row.cost
    if "found" in result.tables:
        means["children_found"] = result.tables["found"].children_found.item() / children
    if "infections_by_mother" in result.tables:
        for row in result.tables["infections_by_mother"].to_dict("records"):
            for period in ("by_delivery", "breastfeeding"):
                name = f"infected {period}: {row['mother']} on {row['prophylaxis']}"
                means[name] = row[period] / children
    by_age = result.monthly.join(first_steps(result))
    means |= (by_age.sum() / children).to_dict()
    for clock, band in band_of(bands).items():
        table = by_age if clock == "age" else result.since_entry[result.monthly.columns]
        sums = table.groupby([band[month] for month in table.index]).sum().stack() / children
        means |= {f"{name}, {clock} {edge}": mean for (edge, name), mean in sums.items()}
    return pd.Series(means)


def errors_of_means(plain, kernel):
    """Each difference, in standard errors."""
    unreported = set(plain.columns[plain.any()]) - set(kernel.index)
    if not kernel.index.str.startswith("infected ").any():
        unreported = {name for name in unreported if not name.startswith("infected ")}
    assert {name.split(",")[0] for name in unreported} <= ONLY_WITH_NEWER_RULES
    plain = plain.reindex(columns=kernel.index).fillna(0)
    # A year that no plain child lived to see has no spread of costs to judge by.
    years = kernel.index[kernel.index.str.startswith("cost_in_year")]
    unseen = [year for year in years[10:] if not plain[year].any()]
    plain, kernel = plain.drop(columns=unseen), kernel.drop(unseen)
    # Of something rare, the plain model's few children say little about the spread.
    rare = (plain != 0).sum() < 30
    typical = plain.where(plain != 0).mean().fillna(0).clip(lower=30 * rare)
    variance = np.maximum(plain.var(), rare * kernel * typical + kernel**2 / len(plain))
    error = np.sqrt(variance * (1 / len(plain) + 1 / KERNEL_CHILDREN)) + 1e-9
    return ((plain.mean() - kernel) / error).to_dict()


def error_of_mean(values, expected):
    error = np.std(values) * np.sqrt((1 + PLAIN_CHILDREN / KERNEL_CHILDREN) / len(values))
    return (np.mean(values) - expected) / (error + 1e-4)


def errors_of_groups(children, result):
    for row in result.tables["groups"].to_dict("records"):
        members = [child for child in children if child.group["group"] == row["group"]]
        is_member = [child.group["group"] == row["group"] for child in children]
        yield f"{row['group']}: share", error_of_mean(is_member, row["children"] / KERNEL_CHILDREN)
        for name in result.summary.index:
            values = [child.outcomes[name] for child in members]
            yield f"{row['group']}: {name}", error_of_mean(values, row[name])


def errors_of_cd4(children, result):
    for column, is_young in (("mean_cd4_pct", True), ("mean_cd4_count", False)):
        for months, expected in result.since_entry[column][::3].items():
            values = [
                child.cd4_by_age[age]
                for child in children
                if (age := child.entry + months) in child.cd4_by_age and (age < 60) == is_young
            ]
            if len(values) >= 100:
                yield f"{column} at {months}", error_of_mean(values, expected)


def programme_answers(children, months):
    """For each share in the table `programme`, a yes or no from each child whom it is of."""
    states = [child.states[months] for child in children if months < len(child.states)]
    with_hiv = [status for status, _, _ in states if status]
    on_art = [state for state in states if state[0] in ON_ART]
    return {
        "share_on_art": [status in ON_ART for status in with_hiv],
        "share_lost": [status == "lost" for status in with_hiv],
        "share_suppressed": [status == "suppressed" for status, _, _ in on_art],
        "share_resistant": [is_resistant for _, _, is_resistant in on_art],
        **{f"share_on_line_{n}": [line == n for _, line, _ in on_art] for n in range(1, 11)},
    }


def errors_of_programme(children, result):
    for row in result.tables["programme"].to_dict("records"):
        months = row.pop("months_since_entry")
        yield f"survival at {months}", error_of_survival(children, months, row.pop("survival"))
        answers = programme_answers(children, months)
        earlier = programme_answers(children, months - 1)["share_suppressed"] if months else []
        answers["share_suppressed_before_tests"] = earlier
        for name, share in row.items():
            if n := len(answers[name]):
                # The 2 keeps a share that is near 0 or 1 from raising an alarm on one child.
                variance = n * share * (1 - share) * (1 + len(children) / KERNEL_CHILDREN) + 2
                yield f"{name} at {months}", (sum(answers[name]) - n * share) / np.sqrt(variance)


def error_of_survival(children, months, expected):
    """Of Kaplan and Meier's estimate, by Greenwood's formula."""
    lived = np.array([len(child.counts["alive"]) for child in children])
    died = np.array([not child.alive for child in children])
    survival, variance = 1, 2 / len(children) ** 2
    for month in range(1, months + 1):
        at_risk, deaths = (lived >= month).sum(), (died & (lived == month)).sum()
        if at_risk > deaths:
            survival *= 1 - deaths / at_risk
            variance += deaths / at_risk / (at_risk - deaths)
    return (survival - expected) / (expected * np.sqrt(variance))


def assert_agreement(scenario, plain_children, seed, clocks=tuple(BANDS)):
    children = monthly_model.simulate(scenario, plain_children, seed)
    result = cepac.simulate(scenario, KERNEL_CHILDREN)
    has_clocks = "since_entry" in result.tables
    bands = {clock: BANDS[clock] for clock in clocks if has_clocks or clock == "age"}
    z = errors_of_means(plain_values(children, bands), kernel_means(result, KERNEL_CHILDREN, bands))
    z.update(errors_of_programme(children, result))
    if has_clocks:
        z.update(errors_of_cd4(children, result))
    if len({child.group.get("group") for child in children}) > 1:
        z.update(errors_of_groups(children, result))
    z = pd.Series(z).abs().fillna(np.inf)
    assert z.max() < stats.norm.isf(FALSE_ALARM / 2 / len(z)), z.nlargest(8).round(1).to_dict()
    return result


def assert_equality(scenario):
    (child,) = monthly_model.simulate(scenario, 1, 0)
    result = cepac.simulate(scenario, 1)
    has_clocks = "since_entry" in result.tables
    bands = EVERY_MONTH if has_clocks else {"age": EVERY_MONTH["age"]}
    plain, kernel = plain_values([child], bands).iloc[0], kernel_means(result, 1, bands)
    plain = plain.reindex(kernel.index).fillna(0)
    differs = ~np.isclose(plain, kernel)
    assert not differs.any(), pd.DataFrame({"plain": plain, "kernel": kernel})[differs].to_string()
    if has_clocks:
        cd4 = result.since_entry.mean_cd4_pct.fillna(result.since_entry.mean_cd4_count).dropna()
        assert list(cd4) == pytest.approx(list(child.cd4_by_age.values()), abs=0.01)
    for row in result.tables["programme"].to_dict("records"):
        for name, answers in programme_answers([child], row["months_since_entry"]).items():
            assert not answers or answers == [row.get(name, 0)], (name, row)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(7))
def test_the_kernel_agrees_with_the_plain_model_of_care(seed):
    assert_agreement(random_scenarios.treated(seed), PLAIN_CHILDREN, seed, clocks=())


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_kernel_agrees_with_the_plain_model_of_infancy(seed):
    assert_agreement(random_scenarios.exposed(seed), 3 * PLAIN_CHILDREN, seed, clocks=())


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_the_kernel_agrees_with_the_plain_model_of_programmes(seed):
    assert_agreement(random_scenarios.programme(seed), PLAIN_CHILDREN, seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 4])
def test_the_kernel_agrees_with_the_plain_model_of_illness_and_past_art(seed):
    scenario = random_scenarios.clinical(random_scenarios.programme(seed), seed)
    assert_agreement(scenario, PLAIN_CHILDREN, seed)


@pytest.mark.slow
def test_the_kernel_agrees_with_the_plain_model_after_resistance():
    assert_agreement(random_scenarios.resistant(0), PLAIN_CHILDREN, 0)


@pytest.mark.slow
def test_the_kernel_agrees_with_the_plain_model_of_prevention():
    assert_agreement(random_scenarios.prevention(0), PLAIN_CHILDREN, 0)


@pytest.mark.slow
def test_the_kernel_agrees_with_the_plain_model_of_all_births():
    assert_agreement(random_scenarios.births(0), PLAIN_CHILDREN, 0)


@pytest.mark.slow
def test_the_kernel_agrees_with_the_plain_model_of_births_under_the_clinical_rules():
    scenario = random_scenarios.clinical(random_scenarios.births(1), 1)
    assert_agreement(scenario, 2 * PLAIN_CHILDREN, 1)


@pytest.mark.slow
def test_weighted_sampling_agrees_with_the_plain_model():
    result = assert_agreement(random_scenarios.rare_births(2), PLAIN_CHILDREN, 0)
    assert any("weighed back" in note for note in result.notes)


@pytest.mark.slow
def test_the_kernel_agrees_with_the_plain_model_of_case_finding():
    result = assert_agreement(random_scenarios.case_finding(3), PLAIN_CHILDREN, 3)
    found, tests = result.tables["found"].iloc[0], result.monthly.tests.sum()
    cost = result.tables["costs"].set_index("component").cost["infant_tests"] * KERNEL_CHILDREN
    assert found.tests_per_child_found == pytest.approx(tests / found.children_found)
    assert found.test_cost_per_child_found == pytest.approx(cost / found.children_found)


@pytest.mark.slow
def test_the_kernel_agrees_with_the_plain_model_over_a_lifetime():
    assert_agreement(cepac.load("first-line").strategy("nevirapine-first"), 300, 0, clocks=())


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_with_nothing_left_to_chance_the_two_are_equal(seed):
    certain = {
        "cohort.female_share": 1,
        "cd4.sd_pct": 0,
        "events.risk[]": 0,
        "events.risk_from_age_5[]": 0,
        "events.risk[event=tb, age_from_months=6, cd4_pct_from=0]": 1,
        "mortality": {"acute": 0, "chronic": 0, "chronic_from_age_5": 0, "non_aids": 0},
        "care": {"entry_share": 1, "monthly_loss_risk": int(seed == 7), "monthly_return_risk": 1},
        "regimens.a": {"suppression": 1, "monthly_failure_risk": seed % 2},
        "regimens.b": {"suppression": int(seed % 3 > 0), "monthly_failure_risk": seed // 2 % 2},
    }
    assert_equality(random_scenarios.treated(seed).replace(certain))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_with_nothing_left_to_chance_a_programme_is_equal_in_every_month(seed):
    assert_equality(scenario := random_scenarios.certain(seed))
    assert_equality(random_scenarios.clinical(scenario, seed, is_certain=True))


def test_with_nothing_left_to_chance_the_narrow_paths_of_births_are_equal():
    for scenario in random_scenarios.narrow_births().values():
        assert_equality(scenario)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 2, 3, 8, 10, 12, 21, 40])
def test_with_nothing_left_to_chance_a_birth_is_equal_in_every_month(seed):
    assert_equality(scenario := random_scenarios.births(seed, is_certain=True))
    assert_equality(random_scenarios.clinical(scenario, seed, is_certain=True))


@pytest.mark.parametrize("seed", range(3))
def test_with_nothing_left_to_chance_doses_are_equal_in_every_month(seed):
    assert_equality(random_scenarios.certain_doses(seed))
