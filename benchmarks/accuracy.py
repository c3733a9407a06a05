"""Compare each estimator's means with the true means, on real and on simulated data.

    python -m benchmarks.accuracy

The real tables are read from BINHETOP_DATA/truth. Errors are in pooled SDs, over the groups
with 3 or more populated bins, for population scope.
"""

import json
import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import norm

import binhetop
from binhetop import simulate

ESTIMATORS = ("ml", "eb")
CRITICAL = norm.ppf(0.975)
# Agencies round true means to whole points.
ROUNDING_VARIANCE = 1 / 12


def score(table: pd.DataFrame, truth: pd.Series, unit: float) -> dict[str, float]:
    error = table["mean"] - truth
    margin = CRITICAL * np.sqrt(table["mean_se"] ** 2 + ROUNDING_VARIANCE)
    return {
        "rmse": np.sqrt((error**2).mean()) / unit,
        "bias_low": error[truth <= truth.quantile(0.1)].mean() / unit,
        "bias_high": error[truth >= truth.quantile(0.9)].mean() / unit,
        "coverage": (error.abs() <= margin).mean(),
        "width": (table["mean_ci_upper"] - table["mean_ci_lower"]).median() / unit,
    }


def real_data(folder: Path) -> pd.DataFrame:
    rows = {}
    for name, case in json.loads((folder / "cases.json").read_text()).items():
        data = pd.read_csv(folder / f"{name}.csv")
        data = data[(data.filter(like="bin") > 0).sum(axis=1) >= 3]
        for estimator in ESTIMATORS:
            fit = binhetop.fit(
                data.filter(like="bin"), case["cuts"], scope="population", estimator=estimator
            )
            rows[name, estimator] = score(fit.table, data["true_mean"], case["unit"])
    table = pd.DataFrame(rows).T
    texas = table[table.index.get_level_values(0).str.startswith("texas")]
    return pd.concat(
        [table, pd.concat({"texas, average": texas.groupby(level=1, sort=False).mean()})]
    )


def simulated_coverage() -> pd.DataFrame:
    """How often 95% intervals cover on simulated normal scores, at the Texas cuts."""
    cuts, rows = [1536, 1653, 1772], {}
    for size in (12, 30, 200):
        groups = simulate.groups(6000, median_size=size, pooled_mean=1640, pooled_sd=139, seed=size)
        scores = simulate.scores(groups["n"], groups["mean"], groups["sd"], seed=1)
        students = scores.groupby("group")
        counted = pd.DataFrame({"mean": students.mean(), "sd": students.std(ddof=0)})
        for scope, truth in (("sample", groups), ("population", counted)):
            for estimator in ESTIMATORS:
                counts = simulate.bin_scores(scores, cuts)
                table = binhetop.fit(counts, cuts, scope=scope, estimator=estimator).table
                for name in ("mean", "sd"):
                    inside = truth[name].between(
                        table[f"{name}_ci_lower"], table[f"{name}_ci_upper"]
                    )
                    share = inside[table["status"] == "ok"].mean()
                    rows.setdefault((scope, estimator), {})[f"median size {size}", name] = share
    return pd.DataFrame(rows).T


def main() -> None:
    warnings.simplefilter("ignore", binhetop.BinhetopWarning)
    folder = Path(os.environ.get("BINHETOP_DATA", "."), "truth")
    if folder.is_dir():
        print("Real data. Bias is in the lowest and highest tenth of true means.")
        print("Michigan's cuts, and Texas's but for grade 6 math, are unconfirmed.")
        print(real_data(folder).round(3).to_string(), end="\n\n")
    else:
        print("Real data: not run, as BINHETOP_DATA has no truth/ folder.\n")
    print(simulated_coverage.__doc__)
    print(simulated_coverage().round(3).to_string())


if __name__ == "__main__":
    main()
