"""The `binhetop` command."""

import argparse
import os
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn, get_args

import pandas as pd

import binhetop
from binhetop._arguments import SCOPE_CHOICE, Estimator, SparseRule, check_scope
from binhetop._wording import quoted
from binhetop.errors import ArgumentError, BinhetopError, BinhetopWarning, ExportError, ReadError

_WRITERS = {".csv": "to_csv", ".xlsx": "to_excel", ".dta": "to_stata"}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ArgumentError(f"{message}. See '{self.prog} --help'.")


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a list of numbers, like 400,500"
        ) from None


def _names(text: str) -> list[str]:
    return [part.strip() for part in text.split(",")]


def _parser() -> _Parser:
    parser = _Parser(prog="binhetop", description="Means and SDs from binned test scores.")
    parser.add_argument("--version", action="version", version=binhetop.__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    fit = commands.add_parser("fit", help="estimate each group's mean and SD", allow_abbrev=False)
    fit.add_argument("file", type=Path, metavar="FILE", help="a CSV file with a row for each group")
    fit.add_argument("--bins", type=_names, required=True, help="the count columns, lowest first")
    fit.add_argument("--ids", type=_names, help="the columns that label a group")
    fit.add_argument("--scope", metavar="{population,sample}", help=f"required: {SCOPE_CHOICE}")
    fit.add_argument("--cuts", type=_numbers, help="the cut scores; left out, they are estimated")
    fit.add_argument("--pooled-mean", type=float, help="without cuts: all students' mean (0)")
    fit.add_argument("--pooled-sd", type=float, help="without cuts: all students' SD (1)")
    fit.add_argument("--estimator", choices=get_args(Estimator), default="ml")
    fit.add_argument("--level", type=float, default=0.95, help="the intervals' coverage (0.95)")
    fit.add_argument("--sparse", choices=get_args(SparseRule), default="borrow")
    fit.add_argument("--cut-gap", type=_numbers, help="the gap between scores around a cut")
    fit.add_argument("--standardize", action="store_true", help="to pooled mean 0 and SD 1")
    fit.add_argument("-o", "--output", type=Path, help="a .csv, .xlsx or .dta file")
    return parser


def _read(path: Path, bins: list[str], ids: list[str] | None) -> pd.DataFrame:
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
    except (OSError, ValueError) as error:
        raise ReadError(f"Cannot read {path}: {error}") from None
    if missing := [name for name in [*bins, *(ids or [])] if name not in table]:
        raise ReadError(f"There is no column {quoted(missing)}, only {quoted(table.columns)}.")
    ids = ids or [name for name in table.columns if name in ("id", "name")]
    try:
        return (table.set_index(ids) if ids else table)[bins].replace("", "nan").astype(float)
    except ValueError as error:
        raise ReadError(f"A bin column of {path} holds text: {error}") from None


def _fit(options: argparse.Namespace) -> None:
    scope, output = check_scope(options.scope), options.output
    if output and output.suffix.lower() not in _WRITERS:
        raise ExportError(f"Cannot tell the format of {output}: end it in .csv, .xlsx or .dta.")
    counts = _read(options.file, options.bins, options.ids)
    if output and output.exists() and output.samefile(options.file):
        raise ExportError(f"{output} is the input file. Choose another name.")
    gap = options.cut_gap
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BinhetopWarning)  # the summary carries them
        result = binhetop.fit(
            counts,
            options.cuts,
            scope=scope,
            pooled_mean=options.pooled_mean,
            pooled_sd=options.pooled_sd,
            estimator=options.estimator,
            level=options.level,
            sparse=options.sparse,
            cut_gap=gap[0] if gap and len(gap) == 1 else gap,
        )
    if options.standardize:
        result = result.standardized()
    if output:
        getattr(result, _WRITERS[output.suffix.lower()])(output)
    else:
        result.to_csv(sys.stdout)
    print(result.summary(), file=sys.stderr)


def _attach_negative_values(arguments: Sequence[str]) -> list[str]:
    """argparse takes the value in `--cuts -1,0,1` for an option."""
    joined: list[str] = []
    for argument in arguments:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-\.?\d", argument):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        given = sys.argv[1:] if arguments is None else arguments
        _fit(_parser().parse_args(_attach_negative_values(given)))
    except BinhetopError as error:
        print(f"binhetop: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        # The reader, such as `head`, has all it wants; stop Python's own flush from failing.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
