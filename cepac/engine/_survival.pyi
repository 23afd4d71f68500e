from cepac._typing import Array

def hiv_survival(
    cd4_mean: Array,
    cd4_sd: Array,
    fallen: Array,
    acute_multiplier: Array,
    chronic_multiplier: Array,
    disease: object,
    event_chance: Array,
    acute_chance: Array,
    chronic_risk: Array,
    wanted: Array,
) -> Array: ...
