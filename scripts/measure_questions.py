"""Print the measured tables of docs/questions.md.

python scripts/measure_questions.py
"""

import cepac
from cepac.scenario.files import questions

CURRENT = "current-practice"
INFECTIONS = ["infections_in_utero", "infections_delivery", "infections_breastfeeding"]


def verdicts() -> None:
    for name in questions():
        table = cepac.compare(name).tables["against_comparator"]
        for row in table.itertuples():
            dalys = 1_000 * row.dalys_averted, 1_000 * row.dalys_averted_se
            print(
                f"| `{name}` | {row.strategy} | {dalys[0]:.3g} ({dalys[1]:.2g}) | {row.verdict} |"
            )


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
    verdicts()
    for country in ("South Africa", "Zimbabwe", "Côte d'Ivoire"):
        antibodies(country)
    for share in (0.01, 0.5):
        testing(share)
