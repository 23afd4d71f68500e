"""What a Spectrum file says of the children's country: background mortality, and mothers."""

from cepac.scenario.schema.infancy import NO_PROPHYLAXIS
from cepac.scenario.schema.quantities import items
from cepac.scenario.schema.values import Values
from cepac.spectrum.children import Imported
from cepac.spectrum.estimates import Estimates, Unread

_HALF_A_YEAR = 6  # months


def background_mortality(estimates: Estimates) -> Imported:
    """Survival ratios as monthly risks.

    The ratio for an age carries last year's children into it. They were on average half a year
    short of that birthday, and end half a year past it. The first carries births to 6 months.
    """
    ratios = estimates.survival_ratios
    if isinstance(ratios, Unread):
        return _not_read("Background mortality", ratios.fault)
    rows = [
        {
            "sex": sex,
            "age_from_months": max(12 * age - _HALF_A_YEAR, 0),
            "monthly_risk": float(f"{1 - ratio ** (1 / (12 if age else _HALF_A_YEAR)):.5g}"),
        }
        for sex, own in ratios.items()
        for age, ratio in enumerate(own)
    ]
    assumed = [
        "The survival ratios leave out HIV deaths, and hold in all later years.",
        "Each is a constant risk from 6 months before its birthday to 6 months after. The first "
        "is spread evenly over the first 6 months of life, with no peak in newborns.",
    ]
    if deathless := sum(ratio == 1 for own in ratios.values() for ratio in own):
        assumed.append(f"{deathless} ratios are exactly 1, so nobody dies of other causes there.")
    return Imported(rows, "survival ratios by sex and age", assumed)


def prophylaxis(estimates: Estimates, base: Values) -> Imported:
    """The share of mothers with HIV who get each kind."""
    mothers, what = estimates.mothers, "Mothers' prophylaxis"
    if isinstance(mothers, Unread):
        return _not_read(what, mothers.fault)
    if not base.mother:
        return Imported(None, "", ["Mothers' coverage is not used: the base has no [mother]."])
    coverage = min(mothers.on_prophylaxis / mothers.with_hiv, 1)
    assumed = ["Mothers' drop-out is not read, and their coverage changes no number of entrants."]
    if mothers.on_prophylaxis > mothers.with_hiv + 0.5:
        assumed.append(
            f"Mothers' coverage is 100%, though the file has more on prophylaxis "
            f"({mothers.on_prophylaxis:,.0f}) than with HIV ({mothers.with_hiv:,.0f})."
        )
    mix = mothers.by_prophylaxis
    if isinstance(mix, Unread):
        if coverage:
            assumed.append(f"Mothers' regimens are in the base's proportions, since {mix.fault}.")
        mix = {row["prophylaxis"]: row["share"] for row in items(base.mother.prophylaxis)}
    elif mix["zidovudine"]:
        assumed.append("Dual ARV and option A count as zidovudine.")
    mix = {name: own for name, own in mix.items() if name != NO_PROPHYLAXIS}
    if not (total := sum(mix.values())):
        return _not_read(what, "neither the file nor the base says which regimens mothers get")
    # The base's kinds stay, even with no mother, since its other keys may name them.
    shares = dict.fromkeys(base.mother.prophylaxis_names, 0.0)
    shares |= {name: round(coverage * own / total, 6) for name, own in mix.items() if own}
    if unknown := [name for name in shares if not _has_risks(base, name)]:
        return _not_read(what, f"the base has no risks for the prophylaxis '{unknown[0]}'")
    shares[NO_PROPHYLAXIS] = round(1 - coverage, 6)
    largest = max(shares, key=shares.__getitem__)
    shares[largest] = round(shares[largest] + 1 - sum(shares.values()), 6)
    rows = [{"prophylaxis": name, "share": share} for name, share in shares.items()]
    found = f"{coverage:.0%} of {mothers.with_hiv:,.0f} mothers with HIV on prophylaxis"
    return Imported(rows, found, assumed)


def _has_risks(base: Values, name: str) -> bool:
    tables = [base.mother.mortality] if base.mother else []
    if base.transmission:
        tables += [base.transmission.by_delivery, base.transmission.breastfeeding]
    return all(name in table.rows.cells.get("prophylaxis", [name]) for table in tables)


def _not_read(what: str, fault: str) -> Imported:
    return Imported(None, "", [f"{what} is not from the file, since {fault}."])
