from cepac._typing import Array

def hiv_survival(
    cd4_mean: Array,
    cd4_sd: Array,
    fallen: Array,
    acute_multiplier: Array,
    chronic_multiplier: Array,
    edges: Array,
    cd4_limit: float,
    event_chance: Array,
    acute_chance: Array,
    chronic_risk: Array,
    chronic_in_event_month: bool,
    wanted: Array,
) -> Array: ...
