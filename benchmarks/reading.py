"""Time `read_counts` on million-row CSV files, against `pandas.read_csv` on the same file.

python -m benchmarks.reading
"""

import tempfile
import warnings
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

import binhetop
from benchmarks.timing import compare, machine, verdict
from binhetop import simulate

ROWS = 1_000_000


def tidy_table() -> pd.DataFrame:
    """Simulated schools, each with an id and a name of its own."""
    truth = simulate.groups(ROWS, pooled_mean=1640, pooled_sd=139, seed=0)
    counts = simulate.counts(truth["n"], truth["mean"], truth["sd"], [1536, 1653, 1772], seed=1)
    ids = [f"{row:07d}" for row in range(1, ROWS + 1)]
    labels = pd.DataFrame({"id": ids, "name": [f"Simulated school {each}" for each in ids]})
    return labels.assign(n=truth["n"], **counts, true_mean=truth["mean"].round())


def agency_table(tidy: pd.DataFrame) -> pd.DataFrame:
    """The same counts by grade, with percents beside them and small groups hidden."""
    school = np.arange(ROWS) // 5
    table = tidy[["id", "name"]].take(school).reset_index(drop=True)
    table = table.assign(Grade=np.arange(ROWS) % 5 + 3, Tested=tidy["n"], Mean=tidy["true_mean"])
    for level in range(1, 5):
        counts = tidy[f"bin{level}"]
        for unit, values in (("#", counts), ("%", (100 * counts / tidy["n"]).round(1))):
            table[f"{unit} Level {level}"] = values.astype(str).where(tidy["n"] >= 20, "*")
    return table


def main() -> None:
    print(machine(), "with" if find_spec("pyarrow") else "without", "pyarrow\n")
    warnings.simplefilter("ignore")
    tidy = tidy_table()
    agency = agency_table(tidy)
    with tempfile.TemporaryDirectory() as folder:
        for label, table in (
            ("tidy, with ids and names", tidy),
            ("counts alone", tidy.filter(like="bin")),
            ("agency style, with hidden cells", agency),
            ("agency style, percents only", agency.drop(columns=agency.filter(like="#").columns)),
        ):
            table.to_csv(path := Path(folder, "table.csv"), index=False)
            ours, theirs = partial(binhetop.read_counts, path), partial(pd.read_csv, path)
            time, ratio = compare(ours, theirs, rounds=5)
            # By default pandas reads ids as numbers, which is faster and loses leading zeros.
            _, like_for_like = compare(ours, partial(theirs, dtype={"id": str}), rounds=3)
            print(
                f"{label:<32}{time:5.2f} s{ratio:6.1f} times read_csv ({like_for_like:.1f} with "
                f"ids as text)  {verdict(ratio, 3)}"
            )


if __name__ == "__main__":
    main()
