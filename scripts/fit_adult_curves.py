"""Fit the adult models' compact curves to full tables, and print them as scenario keys.

    python scripts/fit_adult_curves.py SCENARIO

SCENARIO extends a bundled adult model and gives full tables, as the docs of each describe. Every
curve that a table replaces is fitted to that table by least squares. No result enters the fit.
"""

import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.optimize import least_squares

import cepac.adult
from cepac.adult.rwanda.calibration import targets_of
from cepac.adult.zimbabwe.hazards import build_hazards, input_incidence, input_mortality
from cepac.adult.zimbabwe.schema import DISEASES

Fit = tuple[str, Callable[[Any], np.ndarray]]  # a section, and what it gives from the values


def zimbabwe(values: Any) -> Iterator[Fit]:
    """Zimbabwe's curves, each with what to fit: rates as their cumulative effect by age."""
    living = np.exp(-np.arange(80) / 40)  # roughly, how many there are at each age

    def spared(rates: np.ndarray) -> np.ndarray:
        return np.exp(-rates[..., :80].cumsum(axis=-1)) * np.sqrt(living)

    yield "population.curve", lambda v: build_hazards(v).population.cumsum(axis=1) / 1e6
    yield "fertility.curve", lambda v: build_hazards(v).birth.cumsum(axis=1)[:, 19:50:5]
    # The bundled curve was fitted with both sides at 0.9 of their rates, which only weights ages.
    yield "mortality.curve", lambda v: spared(0.9 * input_mortality(v.mortality, v.years))
    yield (
        "incidence.curve",
        lambda v: np.sqrt(input_incidence(v.incidence, v.years)[:, :, :80].cumsum(axis=2) * living),
    )
    yield "first_cd4.curve", lambda v: build_hazards(v).first_cd4_cdf[:, :70]
    yield "art.curve", lambda v: np.sqrt(list(build_hazards(v).on_art.values()))
    for index, name in enumerate(DISEASES):
        yield f"diseases.curves.{name}", lambda v, i=index: spared(build_hazards(v).onset[..., i])


def scale_up(values: Any) -> Iterator[Fit]:
    def needed(persons: np.ndarray) -> np.ndarray:
        return np.log(np.append(persons[0], persons[1:, :, 0]))

    for name in values.countries:
        yield f"countries.{name}.population", lambda v, name=name: needed(v.persons(name))


def rwanda(values: Any) -> Iterator[Fit]:
    yield "calibration.art_curve", lambda v: np.log(targets_of(v)[0]["value"].to_numpy())


FITS = {"zimbabwe-ncd": zimbabwe, "art-scale-up": scale_up, "rwanda-continuum": rwanda}


def fit(curves: Any, section: str, gives: Callable[[Any], np.ndarray], wanted: np.ndarray) -> dict:
    """Fit one curve's positive numbers as logarithms. Its years and sexes stay as they are."""
    start = {
        key: value
        for key in curves.inputs.query("strategy == ''")["key"]
        if key.startswith(f"{section}.") and np.asarray(value := curves[key]).dtype.kind == "f"
    }
    first = np.hstack(list(start.values()))
    ends = np.cumsum([np.size(value) for value in start.values()])[:-1]

    def named(numbers: np.ndarray) -> dict:
        parts = zip(start.items(), np.split(numbers, ends), strict=True)
        return {key: part.tolist() if np.ndim(old) else part.item() for (key, old), part in parts}

    def misses(logs: np.ndarray) -> np.ndarray:
        try:
            return (gives(curves.replace(named(first * np.exp(logs))).values) - wanted).ravel()
        except cepac.InputError:
            return np.full(wanted.size, 1e6)

    best = first * np.exp(least_squares(misses, np.zeros(len(first)), gtol=None).x)
    digits = [
        5 if key.endswith("hump_year") else 3 for key, v in start.items() for _ in np.ravel(v)
    ]
    return named(np.array([float(f"{x:.{n}g}") for x, n in zip(best, digits, strict=True)]))


def main(path: str) -> None:
    tables = cepac.adult.load(path)
    curves = cepac.adult.load(tables.model)
    for section, gives in FITS[tables.model](tables.values):
        for key, value in fit(curves, section, gives, gives(tables.values)).items():
            print(f"{key} = {value}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
