"""Derive what a study takes from its country and year, and write it to inputs/evidence/places.toml.

    python scripts/derive_places.py FOLDER

FOLDER holds extracts of the public sources, as CSV files. docs/studies.md explains each step.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from cepac._editions import NEWEST
from cepac.scenario.countries.figures import all_countries
from cepac.scenario.writing import inline

OUTPUT = Path(__file__).parents[1] / "inputs" / "evidence" / "places.toml"
DEATH_YEARS = [*range(1990, 2021, 5), 2024]
MIX_YEARS = [2000, *range(2004, 2021, 2)]
WHO_YEAR = 2020  # the middle of WHO's years of HIV deaths
LIKE_SOUTH_AFRICA = ("BWA", "LSO", "NAM", "SWZ")  # its neighbours, where HIV is as common
OTHER_NAMES = {
    "COD": ["DR Congo", "DRC", "Democratic Republic of the Congo", "Democratic Republic of Congo"],
    "COG": ["Congo", "Republic of the Congo", "Republic of Congo", "Congo-Brazzaville"],
    "CIV": ["Ivory Coast"],
    "CPV": ["Cape Verde"],
    "GMB": ["Gambia", "The Gambia"],
    "SOM": ["Somalia"],
    "SWZ": ["Swaziland"],
    "TZA": ["United Republic of Tanzania"],
}
KIND_OF_REGIMEN = {
    "art_before": "art-before-conception",
    "art_during": "art-in-pregnancy",
    "option_b": "art-in-pregnancy",
    "art_late": "art-late",
    "sdnvp": "nevirapine",
    "dual_arv": "zidovudine",
    "option_a": "zidovudine",
}
NOTICE = """\
# Written by scripts/derive_places.py. docs/studies.md gives the method. Every figure is derived.
#
# Deaths are of 1,000 who reach the ages of 0, 1 and 12 months, by the ages of 1, 12 and 60 months.
# They are adapted from: World Bank, World Development Indicators, under CC BY 4.0
# (https://creativecommons.org/licenses/by/4.0/). They were changed: HIV's deaths are taken out.
# Mothers' prophylaxis is the mean of example files of Spectrum for Malawi and Botswana, from the
# repositories rlglaubius/SpectrumUtils and hivtools/leapfrog. Neither is a national estimate.
# None of these bodies or authors endorses this adaptation.
"""


def series(table: pd.DataFrame, name: str) -> pd.DataFrame:
    return table[table["series"] == name]


def trend_of_hivs_share(folder: Path, deaths: pd.DataFrame) -> pd.Series:
    """HIV's share of deaths at 1 to 59 months in Malawi's file, over its share in WHO_YEAR."""
    outputs = series(
        pd.read_csv(folder / "series" / "malawi_outputs.csv", dtype=str), "aids_deaths"
    )
    outputs = outputs[outputs["label"].astype(int) < 5].astype({"year": int, "value": float})
    births = series(pd.read_csv(folder / "series" / "malawi_inputs.csv"), "births")
    of_hiv = outputs.groupby("year")["value"].sum() / births.set_index("year")["value"]
    malawi = deaths.loc["MWI"]
    share = of_hiv / (malawi["under_5_per_1000"] - malawi["neonatal_per_1000"])
    return share[DEATH_YEARS] / share[WHO_YEAR]


def deaths_without_hiv(by_year: pd.DataFrame, hiv_share: pd.Series) -> list[list[float]]:
    """For each of the three bands of age, the deaths in each year. A gap takes the nearest year."""
    columns = ["neonatal_per_1000", "infant_per_1000", "under_5_per_1000"]
    dead = by_year[columns].ffill().bfill().loc[DEATH_YEARS].to_numpy() / 1000
    hazards = np.diff(-np.log1p(-dead), prepend=0).clip(min=0)
    hazards[:, 1:] *= 1 - hiv_share.to_numpy()[:, None]
    return (-1000 * np.expm1(-hazards)).round(1).T.tolist()


def mothers_mix(path: Path) -> pd.DataFrame:
    """The share of mothers with HIV who had each kind of prophylaxis, by year."""
    inputs = pd.read_csv(path)
    need = series(inputs, "births_to_mothers_with_hiv").set_index("year")["value"]
    rows = series(inputs, "mothers_regimen")
    rows = rows.assign(kind=rows["label"].map(KIND_OF_REGIMEN))
    given = rows.pivot_table("value", "year", ["unit", "kind"], "sum")
    shares = given["number"].div(need, axis=0) + given["percent"] / 100
    return shares.div(shares.sum(axis=1).clip(lower=1), axis=0).loc[MIX_YEARS]


def main(folder: Path) -> None:
    deaths = pd.read_csv(folder / "child_mortality.csv", index_col=["iso3", "year"])
    trend = trend_of_hivs_share(folder, deaths)
    countries = all_countries(NEWEST).values()
    hiv_shares = {c.iso3: c.hiv_share_of_deaths_1_to_59_months for c in countries}
    usual = np.mean(list(hiv_shares.values()))
    hiv_shares |= dict.fromkeys(LIKE_SOUTH_AFRICA, hiv_shares["ZAF"])
    files = (folder / "series" / f"{name}_inputs.csv" for name in ("malawi", "botswana"))
    mix = sum(map(mothers_mix, files)) / 2
    lines = [
        NOTICE,
        f"years = {inline(DEATH_YEARS)}",
        "\n[mothers]",
        f"years = {inline(MIX_YEARS)}",
    ]
    lines += [f"shares.{kind} = {inline(mix[kind].round(3).tolist())}" for kind in mix]
    for iso3, by_year in deaths.groupby("iso3"):
        names = [*OTHER_NAMES.get(iso3, []), by_year["country"].iloc[0]]
        by_band = deaths_without_hiv(by_year.loc[iso3], hiv_shares.get(iso3, usual) * trend)
        lines += [f"\n[countries.{iso3}]", f"names = {inline(names)}", f"deaths = {by_band}"]
    OUTPUT.write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
