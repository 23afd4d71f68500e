"""Print the measured tables of docs/questions.md.

python scripts/measure_questions.py
"""

import cepac
from cepac.scenario.files import questions

CURRENT = "current-practice"
ON_ART_WEIGHT, EARLY_HIV_WEIGHT = 0.078, 0.012
INFECTIONS = ["infections_in_utero", "infections_delivery", "infections_breastfeeding"]


def verdicts(name: str) -> None:
    scenario = cepac.load(name)
    tables = cepac.compare(scenario).tables
    next_option = tables["strategies"].set_index("strategy")[["status", "icer"]]
    equal = cepac.compare(with_equal_weights(scenario)).tables["against_comparator"]
    for row, other in zip(
        tables["against_comparator"].itertuples(), equal.itertuples(), strict=True
    ):
        dalys = row.dalys_averted, row.dalys_averted_se, row.incremental_effect_before_20
        gain, error, young, if_equal = (1_000 * figure for figure in (*dalys, other.dalys_averted))
        print(
            f"| `{name}` | {row.strategy} | {gain:.3g} ({error:.2g}) | {young:.3g} "
            f"| {if_equal:.3g} | {row.verdict} | {next_option.loc[row.strategy].tolist()} |"
        )


def with_equal_weights(scenario: cepac.Scenario) -> cepac.Scenario:
    """As if ART added no disability to that of an untreated child with a high CD4."""
    changes = {}
    for key in ("disability.weight", "disability.weight_from_age_5"):
        changes[key] = scenario[key].replace({"weight": {ON_ART_WEIGHT: EARLY_HIV_WEIGHT}})
    return scenario.replace(changes)


def antibodies(country: str) -> None:
    """Beside Alba and others."""
    scenario = cepac.load("infant-prophylaxis").replace({"country": country})
    result = cepac.compare(scenario, 1_000_000)
    infected = result.tables["monthly"].groupby("strategy")[INFECTIONS].sum().sum(axis=1)
    outcomes = result.tables["strategies"].set_index("strategy")
    more = outcomes[["discounted_cost", "discounted_life_years"]]
    more -= more.loc[CURRENT]
    for name in ("antibodies-at-birth", "antibodies-to-18-months"):
        cost, years = more.loc[name]
        averted = 1 - infected[name] / infected[CURRENT]
        print(f"{country}, {name}: {averted:.1%} averted, {cost / years:,.0f} a life-year")


def testing(hiv_share: float) -> None:
    """Beside Stanic and others, whose children are 2 to 10."""
    scenario = cepac.load("case-finding")
    young, old = ({"status": "not_in_care", "hiv_share": hiv_share} for _ in range(2))
    young |= {"children": 3, "youngest_years": 2, "oldest_years": 4}
    old |= {"children": 6, "youngest_years": 5, "oldest_years": 10}
    groups = [
        young | {"cd4_pct": 20, "cd4_pct_sd": 9},
        old | {"cd4_count": 500, "cd4_count_sd": 250},
    ]
    result = cepac.compare(scenario.replace({"cohort.groups": groups}), 200_000)
    years = result.tables["strategies"].set_index("strategy")["life_years"]
    gain = years["index-testing"] - years[CURRENT]
    on_art = result.tables["programme"].query("months_since_entry == 12")["share_on_art"]
    print(f"{hiv_share:.0%} with HIV: {gain:.2f} years gained; on ART {on_art.round(3).tolist()}")


if __name__ == "__main__":
    for question in questions():
        verdicts(question)
    for country in ("South Africa", "Zimbabwe", "Côte d'Ivoire"):
        antibodies(country)
    for share in (0.01, 0.5):
        testing(share)
