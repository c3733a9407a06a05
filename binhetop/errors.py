"""Every error and warning that binhetop raises on purpose."""

__all__ = [
    "AmbiguousFileError",
    "ArgumentError",
    "BinhetopError",
    "BinhetopWarning",
    "ConvergenceWarning",
    "CountsError",
    "CountsWarning",
    "CutsError",
    "DatasetError",
    "ExportError",
    "IdentificationError",
    "ReadError",
    "ReadWarning",
    "ShrinkageWarning",
    "WildGroupWarning",
]


class BinhetopError(ValueError):
    """The base of all binhetop errors. The message names the cause and the remedy."""


class ArgumentError(BinhetopError):
    """An argument is missing, out of range, or contradicts another."""


class CountsError(BinhetopError):
    """The table does not hold counts of students."""


class CutsError(BinhetopError):
    """The cuts are not finite and increasing, or do not match the number of bins."""


class IdentificationError(BinhetopError):
    """The counts hold too little information for what was asked."""


class ReadError(BinhetopError):
    """A file cannot be read as a table of counts."""


class AmbiguousFileError(ReadError):
    """A file can be read in more than one way."""

    question: str = ""
    """What the file leaves open."""
    choices: tuple[dict[str, object], ...] = ()
    """Keyword arguments for `read_counts`, any one of which settles it."""


class ExportError(BinhetopError):
    """A result cannot be written as asked. Nothing was changed on disk."""


class DatasetError(BinhetopError):
    """A data set is not at hand, or is not the file that was expected."""


class BinhetopWarning(UserWarning):
    """The base of all binhetop warnings. A fit keeps their text in its `notes`."""


class ReadWarning(BinhetopWarning):
    """A file was read, but perhaps not as you meant it to be."""


class CountsWarning(BinhetopWarning):
    """The table was fitted as counts, but may hold something else."""


class ConvergenceWarning(BinhetopWarning):
    """The maximum was not found for some groups, which are left without estimates."""


class WildGroupWarning(BinhetopWarning):
    """Groups with implausible estimates moved something that other groups depend on."""


class ShrinkageWarning(BinhetopWarning):
    """The paper's between-group variance broke down, and a precision-weighted one was used."""
