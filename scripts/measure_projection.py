"""Print the measured tables of docs/projection.md.

python scripts/measure_projection.py                     # the fit of projection.sick_start_ratio
python scripts/measure_projection.py FILE.PJNZ YEAR ...  # a projection beside each Spectrum file
"""

import sys
import tempfile
from pathlib import Path

import cepac

# Severe immunodeficiency at the start of ART in low-income countries (Panayidou, PMC6275813).
IEDEA = {2004: 0.70, 2013: 0.42}
RATIOS = (1, 2, 5, 10, 20, 50, 100)
CLOSE_ENOUGH = 0.02  # to the best fit, which is flat at high ratios


def fit_sick_start_ratio() -> None:
    base, errors = cepac.load("national-programme").replace({"projection.end_year": 2026}), {}
    for ratio in RATIOS:
        starts = cepac.project(base.replace({"projection.sick_start_ratio": ratio})).tables[
            "starts"
        ]
        shares = starts.set_index("year")["share_with_severe_cd4"][list(IEDEA)]
        errors[ratio] = ((shares - list(IEDEA.values())) ** 2).mean() ** 0.5
        print(f"{ratio:>4}: {shares.round(2).to_dict()}, root mean square {errors[ratio]:.3f}")
    near = (ratio for ratio in RATIOS if errors[ratio] <= min(errors.values()) + CLOSE_ENOUGH)
    print(f"The least ratio that is close to the best: {min(near)}")


def set_beside(file: str, last_data_year: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        scenario = cepac.import_spectrum(file, Path(folder, "s.toml"), last_data_year, history=True)
    result = cepac.project(scenario)
    cells = [
        f"{row.median_ratio:.2f} ({row.lowest_ratio:.2f} to {row.highest_ratio:.2f})"
        for row in result.tables["agreement"].itertuples()
    ]
    on_art = result.tables["reported"].query("indicator == 'on_art'")
    missed = on_art["year"][(on_art["ratio"] - 1).abs() > 0.01].unique().tolist()
    print("", Path(file).name, last_data_year, *cells, missed, "", sep=" | ")


if __name__ == "__main__":
    for name, year in zip(sys.argv[1::2], sys.argv[2::2], strict=True):
        set_beside(name, int(year))
    if not sys.argv[1:]:
        fit_sick_start_ratio()
