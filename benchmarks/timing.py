"""Wall times, and the pass: the unit that makes them comparable across machines."""

import os
import platform
import statistics
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import scipy
from scipy.special import ndtr

PASS_BLOCK = 4096


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def one_pass(groups: int) -> Callable[[], None]:
    """One ndtr and one exp over a groups x 3 array of normal draws, in blocks of 4,096 rows."""
    z = np.random.default_rng(0).normal(size=(groups, 3))

    def run() -> None:
        for start in range(0, groups, PASS_BLOCK):
            block = z[start : start + PASS_BLOCK]
            ndtr(block)
            np.exp(block)

    return run


def compare(
    work: Callable[[], object], yardstick: Callable[[], object], rounds: int, warm_up: int = 0
) -> tuple[float, float]:
    """The median time of `work`, and its median ratio to `yardstick`.

    The two alternate, so that both meet the same load. The yardstick is timed at its best
    of `warm_up + 1` runs in each round.
    """
    times, ratios = [], []
    for _ in range(rounds):
        unit = min(seconds(yardstick) for _ in range(warm_up + 1))
        times.append(seconds(work))
        ratios.append(times[-1] / unit)
    return statistics.median(times), statistics.median(ratios)


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return (
        f"{names[0] if names else platform.processor()}, {os.cpu_count()} cores; Python "
        f"{platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}, "
        f"pandas {pd.__version__}"
    )


def verdict(value: float, most: float, unit: str = "") -> str:
    return f"target {most:g}{unit}: {'met' if value <= most else 'MISSED'}"
