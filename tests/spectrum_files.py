"""Small made-up Spectrum files, for 2019 to 2021.

In 2020 there are 60 boys and 40 girls with HIV at age 0, and 10 more of each with each year of
age: 3,600 of 0 to 14. Of each age, 40 are on ART under 5 and 100 from then on: 1,200. There are
90 new infections at age 0 and 30 at age 1. The other years have half and twice as many.
"""

import zipfile

AGES = range(81)


def by_year(numbers):
    return [[number / 2, number, number * 2] for number in numbers]


def constant(numbers):
    return [[number] * 3 for number in numbers]


def with_sexes(both):
    return by_year(part for number in both for part in (number, number / 4, 3 * number / 4))


def five_year_totals(both):
    return with_sexes([sum(both), *(sum(both[age : age + 5]) for age in range(0, 81, 5))])


def regimens(counts=(0,) * 7, percents=(0,) * 7):
    """Its numbers start a column later than those of other blocks."""
    pairs = [number for pair in zip(counts, percents, strict=True) for number in pair]
    return [["Unit", *row] for row in constant([100, *pairs, sum(counts), *[0] * 10])]


def cascade(known=(-9999,) * 3, tested=(-9999,) * 3, suppressed=(-9999,) * 3, layout="MV4"):
    """Children's known status and viral loads. MV3 runs from 2010 to 2025, a column later."""
    adults, missing = [9e5] * 3, [-9999] * 3
    rows = {
        "KnowledgeOfStatusInput": [known, adults, adults],
        "ViralSuppressionInput": [missing, tested, suppressed, *[missing, adults, adults] * 2],
    }
    before, after = (["", *[-9999] * 9], [-9999] * 4) if layout == "MV3" else ([], [])
    return {f"{tag} {layout}": [[*before, *row, *after] for row in rows[tag]] for tag in rows}


def blocks():
    boys, girls = ([first + 10 * age for age in AGES] for first in (60, 40))
    on_art = [40 if age < 5 else 100 for age in AGES]
    infections = [90, 30, *[0] * 13, *[500] * 66]
    return {
        "FirstYear MV2": [[2019]],
        "FinalYear MV2": [[2021]],
        "HIVBySingleAge MV2": by_year(boys + girls),
        "HIV MV": five_year_totals([sum(pair) for pair in zip(boys, girls, strict=True)]),
        "OnARTBySingleAge MV": with_sexes(on_art),
        "OnART MV": five_year_totals(on_art),
        "NewInfectionsBySingleAge MV": with_sexes(infections),
        "NewInfections MV": five_year_totals(infections),
        "AidsDeathsByAge MV2": by_year([2.5] * 162),
        "SurvRate MV2": constant([0.96, 0.99, *[0.998] * 79, 0.8, 0.97, *[0.999] * 80, 0.85]),
        "ChildNeedPMTCT MV": constant([1000]),
        "ChildOnPMTCT MV": constant([800]),
        "ARVRegimen MV3": regimens(counts=(0, 0, 0, 0, 500, 200, 100)),
        "ValidVers MV": [[6.35]],
    }


def text(changed=None, delimiter=",", number=str):
    """`changed` replaces blocks, or with None leaves them out."""
    lines = [["Tag", "Description", "Notes", "Data"]]
    for tag, rows in (blocks() | (changed or {})).items():
        if rows is not None:
            lines += [[f"<{tag}>"], [], ["", "<Value>"]]
            lines += [*(["", "", "A note", *map(number, row)] for row in rows), ["<End>"]]
    return "\ufeff" + "".join(delimiter.join(row + [""] * (9 - len(row))) + "\r\n" for row in lines)


def write(path, projection=None, country_code=72, method=zipfile.ZIP_DEFLATED, region=""):
    with zipfile.ZipFile(path, "w", method) as archive:
        archive.writestr("made-up.DP", projection or text())
        details = f"<Projection Parameters>,,,\r\n,Country Code,,\r\n,,,{country_code}\r\n"
        details += "<Projection Parameters - Subnational Region Name2>,,,\r\n,Name and Code,,\r\n"
        details += f",,,{region}\r\n,,,{10 if region else 0}\r\n"
        archive.writestr("made-up.PJN", details)
    return path
