"""Show how the posterior's accuracy moves with each default that was chosen from data.

python -m benchmarks.sensitivity
"""

import warnings
from unittest import mock

import pandas as pd

import binhetop
from benchmarks import cases
from binhetop._core import score_prior

ALTERNATIVES = {
    "TAIL_SLOPE": (0.75, 1.0),
    "TAIL_SLOPE_SD": (0.1, 0.25),
    "GROUP_SLOPE_SD": (0.0, 0.12),
    "SHIFT": (0.0, -0.05),
    "SHIFT_SD": (0.0, 0.04),
    "CHANCE_OF_BEND": (0.5, 0.999),
}


def measure(sets: dict[str, list[cases.Case]]) -> pd.Series:
    results = {}
    for name, members in sets.items():
        for label, with_facts in ((name, False), (f"{name} + facts", True)):
            if with_facts and name != "Texas":
                continue
            runs = [
                c.score(estimator="posterior", **(c.facts if with_facts else {})) for c in members
            ]
            results[label] = pd.DataFrame(runs)[["rmse", "coverage"]].mean()
    return pd.concat(results)


def main() -> None:
    if (folder := cases.truth_folder()) is None:
        print("Not run, as BINHETOP_DATA has no truth/ folder.")
        return
    warnings.simplefilter("ignore", binhetop.BinhetopWarning)
    real = cases.agency_cases(folder)
    sets = {
        "Texas": [case for case in real if case.name.startswith("texas")],
        "Other states": [case for case in real if not case.name.startswith(("texas", "michigan"))],
        "Simulated normal": [cases.simulated_case(75, "population", 2 * seed) for seed in range(5)],
    }
    rows = {"defaults": measure(sets)}
    for name, values in ALTERNATIVES.items():
        for value in values:
            label = f"{name} {getattr(score_prior, name):g} -> {value:g}"
            with mock.patch.object(score_prior, name, value):
                rows[label] = measure(sets)
    print(pd.DataFrame(rows).T.to_string(float_format="{:.3f}".format))


if __name__ == "__main__":
    main()
