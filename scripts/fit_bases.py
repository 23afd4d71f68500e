"""Fits routine-care and trial-care to the evidence marked `fit`, and writes their fitted inputs.

    python scripts/fit_bases.py

It takes about ten minutes on two cores. It starts from the values below and the ranges in
bases/priors.toml, and never from an earlier fit.
"""

import argparse
import re
import tomllib
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

import cepac

HERE = Path(__file__).parent
INPUTS = HERE.parent / "inputs"
SOURCE = "fitted: to published cohorts and net survival, by scripts/fit_bases.py"
RATE = "rate_per_100_person_years"
OLDER = ("lopinavir", "efavirenz", "nevirapine")
ONE_PERCENT = 0.01
_ODYSSEY = "in 96 weeks of ODYSSEY from 14 kg (Kityo, IAS 2021, from the abstract)"
FAILURE = {
    "dolutegravir": (0.0034, f"derived: 7% on the first line {_ODYSSEY}"),
    "darunavir": (0.0078, f"assumed: as dolutegravir on the second line, 16% {_ODYSSEY}"),
    **dict.fromkeys(OLDER, (0.0078, "assumed: as darunavir")),
}
BETWEEN_STUDY_SD = 0.4  # about what the fit's residuals show
OF_TRIALS = ("care.monthly_loss_risk", "adherence.classes")


def grid(value_column: str, value: float, **axes: tuple[Any, ...]) -> list[dict[str, Any]]:
    cells = product(*axes.values())
    return [{**dict(zip(axes, cell, strict=True)), value_column: value} for cell in cells]


def starting_values() -> dict[str, Any]:
    """Each fitted input's starting value. Most are 1 or 1%, so a multiplier reads as the value."""
    history = {"event_history": ("no", "yes")}
    on_art = {"months_on_art_from": (0, 3, 6, 12), "status": ("suppressed", "failing")}
    suppression = [(0, 0.74), (12, 0.74), (36, 0.814), (84, 0.883)]  # darunavir's
    lifetime = cepac.load("lifetime")
    return {
        "cd4.decline": grid("points_per_month", 1, age_from_months=(0, 3, 12)),
        "cd4.decline_from_age_5": 1,
        "mortality.acute": lifetime["mortality.acute"][["event", "risk"]],
        "mortality.chronic": grid(
            RATE,
            1,
            age_from_months=(0, 2, 6, 12, 24, 36, 48),
            cd4_pct_from=(0, 5, 10, 15, 25),
            **history,
        ),
        "mortality.chronic_from_age_5": grid(
            RATE, 1, cd4_count_from=(0, 100, 200, 350, 500, 800), **history
        ),
        "mortality.non_aids": lifetime["mortality.non_aids"],
        "care.monthly_loss_risk": grid(
            "monthly_risk", ONE_PERCENT, age_from_months=(0, 12), months_in_care_from=(0, 6)
        ),
        "care.monthly_return_risk": ONE_PERCENT,
        "care.return_on_event": ONE_PERCENT,
        "cotrimoxazole.event_rate_ratio": 1,
        "cotrimoxazole.chronic_rate_ratio": 1,
        "art.event_rate_ratio": grid("rate_ratio", 1, age_from_months=(0, 24), **on_art),
        "art.chronic_rate_ratio": grid("rate_ratio", 1, age_from_months=(0, 24), **on_art),
        **{
            f"regimens.{name}.suppression": [
                {"age_from_months": age, "suppression": share} for age, share in suppression
            ]
            for name in OLDER
        },
        **{
            f"regimens.{name}.monthly_failure_risk": [
                {"age_from_months": age, "monthly_risk": risk, "source": source} for age in (0, 36)
            ]
            for name, (risk, source) in FAILURE.items()
        },
        "art.monitoring.switch_share": ONE_PERCENT,
        **{
            f"regimens.{name}.monthly_resuppression_risk": ONE_PERCENT
            for name in ("dolutegravir", "darunavir", *OLDER)
        },
    }


def rows_to_fit() -> pd.DataFrame:
    """The studies' rows to fit, less those of transmission, whose inputs are published."""
    studies = pd.read_csv(INPUTS / "evidence" / "studies.csv", dtype=str)
    is_of_transmission = studies["outcome"].str.startswith("infected", na=False)
    studies = studies[(studies["split"] == "fit") & ~is_of_transmission]
    return pd.concat([studies, pd.read_csv(HERE / "bases" / "net_survival.csv", dtype=str)])


def to_fit() -> cepac.Scenario:
    priors = tomllib.loads((HERE / "bases" / "priors.toml").read_text())
    uncertainty = {
        name: {"keys": prior["keys"], "multiplies": True}
        | dict(zip(("lowest", "highest"), prior["range"], strict=True))
        for name, prior in priors.items()
    }
    monitoring = tomllib.loads((INPUTS / "trial-care" / "scenario.toml").read_text())["art"]
    return cepac.load("routine-care").replace(
        {
            **starting_values(),
            "validation.trial_care": False,
            "strategies.trial": {"art": monitoring},
            "uncertainty": uncertainty,
            "calibration": {"outcomes": rows_to_fit(), "vary": list(priors)},
            "calibration.between_study_sd": BETWEEN_STUDY_SD,
        }
    )


def write_bases(best: cepac.Scenario) -> None:
    write("routine-care", best, list(starting_values()))
    write("trial-care", best.strategy("trial"), list(OF_TRIALS))


def write(name: str, scenario: cepac.Scenario, keys: list[str]) -> None:
    """Write fitted numbers into the scenario's file, and fitted tables beside it."""
    folder, lines = INPUTS / name, []
    for key in keys:
        value = scenario[key]
        if isinstance(value, pd.DataFrame) and len(value) > 1:
            file = key.removeprefix("regimens.").replace(".", "_") + ".csv"
            labelled(value).to_csv(folder / file, index=False, lineterminator="\n")
            lines.append(f'"{key}" = "{file}"\n')
        else:
            number = value.iloc[0, 0] if isinstance(value, pd.DataFrame) else value
            lines.append(f'"{key}" = {rounded(number)}\n')
    blocks = iter(["".join(lines), "".join(f'"{key}" = "{SOURCE}"\n' for key in keys)])
    path = folder / "scenario.toml"
    marked = r"(?<=to the next blank line\.\n)(.+\n)+"
    path.write_text(re.sub(marked, lambda _: next(blocks), path.read_text()))


def labelled(table: pd.DataFrame) -> pd.DataFrame:
    """Round a table's fitted rows and label them. Any other row keeps its value and source."""
    is_fitted = table["source"].str.startswith("fitted")
    table.loc[is_fitted] = table[is_fitted].map(rounded).assign(source=SOURCE)
    edges = [name for name in table if name.endswith("_from")]
    return table.astype(dict.fromkeys(edges, int))


def rounded(cell: Any) -> Any:
    return float(f"{cell:.3g}") if isinstance(cell, float) else cell


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--children", type=int, default=80_000)
    parser.add_argument("--checkpoint", help="a file from which a stopped fit can go on")
    parser.add_argument("--output", help="an HDF5 file for the whole calibration")
    arguments = parser.parse_args()
    with ProcessPoolExecutor() as executor:  # setting up so many cohorts would hold threads back
        result = cepac.calibrate(
            to_fit(),
            children=arguments.children,
            checkpoint=arguments.checkpoint,
            executor=executor,
            progress=True,
        )
    print(result)
    if arguments.output:
        result.save(arguments.output, force=True)
    write_bases(result.best_scenario)


if __name__ == "__main__":
    main()
