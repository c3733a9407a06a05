"""Means and SDs from binned test scores, with the HETOP model.

The method is von Hippel's (2026), "Faster Estimates from Binned Test Score Data, and How
Accurate They Are". Start with :func:`fit`.
"""

import importlib as _importlib
import typing as _typing

from binhetop._fit import fit
from binhetop._many import Fits, fit_many
from binhetop._mixture import Mixture
from binhetop._result import Fit
from binhetop.errors import (
    ArgumentError,
    BinhetopError,
    BinhetopWarning,
    ConvergenceWarning,
    CountsError,
    CountsWarning,
    CutsError,
    DatasetError,
    ExportError,
    IdentificationError,
    ReadError,
    ShrinkageWarning,
    WildGroupWarning,
)

__version__ = "0.1.0"

__all__ = [
    "ArgumentError",
    "BinhetopError",
    "BinhetopWarning",
    "ConvergenceWarning",
    "CountsError",
    "CountsWarning",
    "CutsError",
    "DatasetError",
    "ExportError",
    "Fit",
    "Fits",
    "IdentificationError",
    "Mixture",
    "ReadError",
    "ShrinkageWarning",
    "WildGroupWarning",
    "datasets",
    "fit",
    "fit_many",
    "plot",
    "simulate",
    "theory",
]

if _typing.TYPE_CHECKING:
    from binhetop import datasets, plot, simulate, theory
else:

    def __getattr__(name):
        # These pull in matplotlib and scipy.stats, so they load on first use.
        if name in ("datasets", "plot", "simulate", "theory"):
            return _importlib.import_module(f"binhetop.{name}")
        raise AttributeError(f"module 'binhetop' has no attribute {name!r}")

    def __dir__():
        return [*__all__, "__version__"]
