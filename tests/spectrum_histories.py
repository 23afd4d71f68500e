"""A made-up Spectrum file with all the yearly series, for 2004 to 2022.

From 2005 there are 20,000 births a year, 2,000 of them to mothers with HIV. From 2010, 500 of those
get nevirapine, and from 2015 half get ART instead. Children on ART rise from 200 in 2012 by 100 a
year. In 2022, which has no data, nobody is treated. Its results are those of spectrum_files.py for
2020, in every year.
"""

import spectrum_files as made

YEARS = range(2004, 2023)
MISSING = -9999


def yearly(*rows):
    """Each row is a number, or a function of the year."""
    return [[row(year) if callable(row) else row for year in YEARS] for row in rows]


def between(first, last, value):
    return lambda year: value * (first <= year <= last)


def on_art(year):
    return 100 * (year - 2010) * (2012 <= year <= 2021)


def regimens():
    nevirapine, art_pct = between(2010, 2014, 500), between(2015, 2021, 50)
    rows = yearly(0, nevirapine, *[0] * 8, art_pct, *[0] * 13, 1, 1)
    return [["Unit", *row] for row in rows]


def death_rates():
    """Untreated, a fifth die in each year under age 3, and then 5%. On ART, 3% do."""
    return {
        "ChildDistNewInfectionsCD4 MV": [[60, 20, 10, 5, 5, 0, 0]],
        "ChildAnnRateProgressLowerCD4 MV2": [[0.1] * 18] * 2,
        "ChildMortByCD4NoART MV2": [[0.2] * 7] * 4 + [[0.05] * 7] * 8,
        "ChildMortByCD4WithARTGT12 MV": [[0.03] * 35] * 2,
        "ChildMortalityRates MV2": yearly(*[lambda year: 2 if year < 2015 else 1] * 4),
    }


def blocks():
    """They replace those of spectrum_files.py."""
    steady = {tag: rows for tag, rows in made.blocks().items() if len(rows[0]) == 3}
    women = [1570 + 10 * age for age in made.AGES]  # 1,530 of each age have no HIV
    tested, suppressed = (
        lambda year, n=n: n if year in (2019, 2020) else MISSING for n in (50, 40)
    )
    return {
        **{tag: yearly(*(row[1] for row in rows)) for tag, rows in steady.items()},
        "FirstYear MV2": [[YEARS[0]]],
        "FinalYear MV2": [[YEARS[-1]]],
        "Births MV": yearly(20_000),
        "ChildNeedPMTCT MV": yearly(between(2005, 2022, 2_000)),
        "ARVRegimen MV3": regimens(),
        "PercentARTDelivery MV": yearly(80, 90),
        "TransEffAssump MV": [
            *([37, 0.9, 0], [27, 0.9, 0], [15, 0, 0.5], [18, 27, 27]),  # without drugs, and new
            *([7.5, 0.9, 0.4], *[[2, 0.2, 0.2]] * 3, [0.3, 0.02, 0], *[[1.4, 0.1, 0]] * 2),
        ],
        "InfantFeedingOptions MV": yearly(*[*[20] * 6, *[100] * 12] * 2),
        "CD4Distribution15_49 MV2": yearly(*[0] * 17, 30, 30, 10, 10, 10, 5, 5, *[0] * 24),
        "ASFR MV": yearly(0, *[1] * 7),
        "BigPop MV3": yearly(lambda year: year, *women, *(n + 23_470 for n in women)),
        "ChildTreatInputs MV3": yearly(0, on_art, MISSING, MISSING, MISSING),
        "ChildARTByAgeGroupPerNum MV2": yearly(*[0] * 5),
        "ChildARTDist MV": yearly(2, *[1] * 14),
        "AgeHIVChildOnTreatment MV": yearly(lambda year: 24 if year < 2016 else 180),
        "CD4ThreshHold MV": yearly(1500, 750, 350, 200, 25, 20, 15, 15),
        "ViralSuppressionInput MV4": yearly(MISSING, tested, suppressed, *[MISSING] * 6),
        **death_rates(),
    }


def write(path, changed=None):
    return made.write(path, made.text(blocks() | (changed or {})))
