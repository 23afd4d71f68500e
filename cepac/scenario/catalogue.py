"""The bundled scenarios, by what they are for."""

from cepac._kinds import PEDIATRIC, model_of_bundled
from cepac.scenario.files import bundled_names, bundled_path, read_chain

_BASE = "routine-care"
_QUESTIONS, _BASES = "Questions of today, for `cepac compare`", "Bases to extend"
_EARLIER, _ADULTS = "Earlier papers and examples", "Adult models, for `cepac adult`"


def catalogue() -> dict[str, dict[str, str]]:
    """The description of each bundled scenario, by heading and name. No table is read."""
    groups: dict[str, dict[str, str]] = {k: {} for k in (_QUESTIONS, _BASES, _EARLIER, _ADULTS)}
    for name in bundled_names():
        chain = read_chain(bundled_path(name))
        content = chain[-1].layers[0].content
        if model_of_bundled(name) != PEDIATRIC:
            heading = _ADULTS
        elif chain[0].bundled_name != _BASE:
            heading = _EARLIER
        else:
            heading = _QUESTIONS if "strategies" in content else _BASES
        groups[heading][name] = content["description"]
    return groups


def questions() -> list[str]:
    """The names of the scenarios that ask a question of today."""
    return list(catalogue()[_QUESTIONS])
