"""Compare every estimator with the true means and SDs, on real and on simulated data.

    python -m benchmarks.accuracy

The agencies' tables are read from BINHETOP_DATA/truth. Errors and widths are in pooled SDs. Bias
is in the lowest and highest tenth of true means.
"""

import warnings
from typing import Any

import pandas as pd

import binhetop
from benchmarks import cases
from benchmarks.cases import Case


def compare(case: Case, **more_facts: dict[str, Any]) -> pd.DataFrame:
    runs: dict[str, dict[str, Any]] = {
        name: {"estimator": name} for name in ("ml", "eb", "posterior")
    }
    for name, facts in {"facts": case.facts, **more_facts}.items():
        runs[f"+ {name}"] = {"estimator": "posterior", **facts}
    return pd.DataFrame({name: case.score(**options) for name, options in runs.items()}).T


def show(title: str, tables: dict[str, pd.DataFrame]) -> None:
    print(f"{title}\n{pd.concat(tables).to_string(float_format='{:.3f}'.format, na_rep='')}\n")


def average(tables: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables).groupby(level=0, sort=False).mean()


def agencies() -> None:
    if (folder := cases.truth_folder()) is None:
        print("Agencies' tables: not run, as BINHETOP_DATA has no truth/ folder.\n")
        return
    tables = {}
    for case in cases.agency_cases(folder):
        means = {"means": case.facts | {"group_means": case.truth["mean"]}}
        tables[case.name] = compare(case, **(means if "sd" in case.truth else {}))
    tables["texas, averaged"] = average([t for name, t in tables.items() if "texas" in name])
    show(
        "Agencies' tables. Michigan's cuts, and Texas's but for grade 6 math, are unconfirmed.",
        tables,
    )

    case, n = cases.hidden_cells_case(folder)
    scores = {}
    for estimator in ("ml", "posterior"):
        fit = binhetop.fit(case.counts, case.cuts, n=n, scope="population", estimator=estimator)
        for status in ("ok", "partly_hidden"):
            rows = fit.table["status"] == status
            scores[f"{estimator}, {rows.sum()} {status}"] = case.score(
                rows, n=n, estimator=estimator
            )
    show("Hidden cells.", {case.name: pd.DataFrame(scores).T})


def main() -> None:
    warnings.simplefilter("ignore", binhetop.BinhetopWarning)
    agencies()
    show(
        "Real students' scores, binned here.",
        {
            case.name: compare(
                case,
                histogram=case.facts | {"histogram": scores.value_counts()},
                means=case.facts | {"group_means": case.truth["mean"]},
            )
            for case, scores in cases.student_cases()
        },
    )
    tables = {}
    for size, skewness in ((75, 0.0), (12, 0.0), (75, 0.8)):
        for scope in ("population", "sample"):
            runs = [
                cases.simulated_case(size, scope, 2 * seed, skewness=skewness) for seed in range(5)
            ]
            tables[runs[0].name] = average([compare(case) for case in runs])
    show("Simulated scores at the Texas cuts, averaged over 5 tables of 1,151 groups.", tables)


if __name__ == "__main__":
    main()
