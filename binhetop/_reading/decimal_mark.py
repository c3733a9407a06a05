"""Tell whether a table writes 1,234.5 or 1.234,5."""

import math

from binhetop._reading.cells import number_of, text_of
from binhetop._reading.options import Options
from binhetop._reading.table import Table

_MOST_CELLS_PER_COLUMN = 20_000
_MOST_VOTES_PER_COLUMN = 200


def possible_marks(table: Table, options: Options) -> tuple[list[str], str | None]:
    """The decimal marks to try, likeliest first; and a cell that is unsafe to guess at."""
    if options.decimal:
        return [options.decimal], None
    votes = {".": 0, ",": 0}
    ambiguous: dict[str, str] = {}
    for header in table.numeric_headers():
        if header.is_id:
            continue
        column = table.columns[header.position]
        if len(column.cells) > _MOST_CELLS_PER_COLUMN:
            column = table.sample.column(header)
        marked = [c for c in column.cells if isinstance(c, str) and ("." in c or "," in c)]
        for cell in marked[:: 1 + len(marked) // _MOST_VOTES_PER_COLUMN]:
            readable = [mark for mark in votes if not math.isnan(number_of(cell, mark))]
            if len(readable) == 1:
                votes[readable[0]] += 1
            elif readable:
                ambiguous.setdefault(
                    "." if "." in cell else ",", f"{text_of(cell)!r} in {header.name!r}"
                )
    if votes["."] != votes[","]:
        return [max(votes, key=votes.__getitem__)], None
    # Counts are whole, so a lone "1,234" is thousands. A lone "1.234" may well be a decimal.
    if "." in ambiguous:
        return [",", "."] if "," not in ambiguous else [".", ","], ambiguous["."]
    return [".", ","] if ambiguous else ["."], None
