"""The parameter sets that carry the uncertainty of routine-care's fit, as a scenario can use them.

Each column multiplies some fitted inputs. It leaves alone any that the user has changed,
and any that a strategy sets.
"""

import io
import tomllib
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import pandas as pd

from cepac._editions import BASES, FIRST, evidence_folder, read_bundled
from cepac.evaluate.parameters import Cells, Parameter
from cepac.messages import InputError, Place
from cepac.scenario.inputs import draft_of
from cepac.scenario.keys import dotted
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.uncertainty import Uncertainty
from cepac.scenario.sections import Key
from cepac.tables.table import Table

_PREFIX = "fitted "  # so that no name is that of a section under [uncertainty]
_PLACE = Place.of(origin="the bundled sets")


@dataclass(frozen=True)
class BundledSets:
    table: pd.DataFrame  # a row for each set, and a column for each parameter
    parameters: tuple[Parameter, ...]
    left_alone: list[Key]  # the fitted inputs that the user or a strategy has changed


def has_bundled_sets(scenario: object) -> bool:
    if not isinstance(scenario, Scenario) or scenario.edition == FIRST:
        return False
    return bool(scenario.values.validation and scenario.values.validation.fitted_sets)


@cache
def _read(edition: str) -> tuple[pd.DataFrame, dict[str, list[str]]]:
    """The sets, and the keys that each column multiplies."""
    folder = evidence_folder(edition)
    table = pd.read_csv(io.StringIO(read_bundled(folder / "fitted_sets.csv")))
    priors = tomllib.loads(read_bundled(folder / "fitted_inputs.toml"))
    return table.add_prefix(_PREFIX), {
        _PREFIX + name: priors[name]["keys"] for name in table.columns
    }


def bundled_sets(scenario: Scenario, only_used: bool) -> BundledSets:
    """The sets of a scenario's edition. With `only_used`, of inputs that some strategy uses."""
    table, keys_by_name = _read(scenario.edition)
    cases = [scenario.strategy(name).values for name in scenario.strategies] or [scenario.values]
    parameters, changed = [], dict[Key, None]()
    for name, texts in keys_by_name.items():
        targets = []
        for cells in (cells for text in texts for cells in _cells_named(scenario, text)):
            if only_used and not any(values.uses(cells.key) for values in cases):
                continue
            if _is_as_fitted(scenario, cells.key):
                targets.append(cells)
            else:
                changed[cells.key] = None
        if targets:
            section = Uncertainty(keys=tuple(dotted(c.key) for c in targets), multiplies=True)
            parameters.append(Parameter(name, _PLACE, section, tuple(targets)))
    return BundledSets(table[[p.name for p in parameters]], tuple(parameters), list(changed))


def _cells_named(scenario: Scenario, text: str) -> tuple[Cells, ...]:
    """The cells that a key names. A table of other bands has none, and stands for them whole."""
    for key in (text, text.partition("[")[0]):
        with suppress(InputError):
            section = Uncertainty(keys=(key,), multiplies=True)
            return Parameter.from_section(scenario, key, section, _PLACE).targets
    return ()


def _is_as_fitted(scenario: Scenario, key: Key) -> bool:
    """Whether an input has the value of routine-care or of trial-care. A copy has no other link."""
    draft = draft_of(scenario)
    # Were the others' value to move past a strategy's own, an improvement would become a harm.
    if any(change.key == key for changes in draft.strategies.values() for change in changes):
        return False
    bases = (next(draft.bundled(name)).entries for name in BASES)
    return key in draft.entries and any(
        _numbers(draft.entries[key].value) == _numbers(base[key].value) for base in bases
    )


def _numbers(value: object) -> object:
    return (value.axes, value.typed_values) if isinstance(value, Table) else value
