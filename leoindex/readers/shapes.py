"""Tables that would read without an error, but whose first two columns are probably not edges."""

from __future__ import annotations

import re

from leoindex.errors import InputError
from leoindex.readers.request import ReadRequest, excerpt
from leoindex.readers.weights import are_numbers, is_number

_FRACTION = re.compile(r"-?\d*[.,]\d*[1-9]\d*")
_PICK = "pick the columns with --source and --target"


def refuse_other_notations(sample: list[list[str]], line: int) -> None:
    firsts = [row[0] for row in sample]
    if not firsts:
        return
    start = f"line {line} starts with {excerpt(firsts[0])}: the lines look like"
    if all(cell.endswith(":") for cell in firsts):
        raise InputError(f"{start} lists of neighbours. Write one edge a line")
    if all(cell[:1] in ("(", "[", "{") and not re.search(r"[)\]}]", cell) for cell in firsts):
        raise InputError(
            f"{start} tuples or JSON. Write each edge as two labels, in quotes if they hold commas or spaces"
        )


def refuse_matrix(sample: list[list[str]], names: list[str] | None) -> None:
    if len(sample) < 3:
        return
    if names is not None:
        matrix = [row[0] for row in sample] == names[1:]
    elif len(sample) == len(sample[0]):
        cells = {cell for row in sample for cell in row}
        matrix = cells <= {"0", "1"} or (len(sample) > 5 and all(map(is_number, cells)))
    else:
        return
    if matrix:
        raise InputError(f"this looks like an adjacency matrix, not edges; use Graph.from_scipy, or {_PICK}")


def check_first_two(columns: list[list[str]], request: ReadRequest) -> None:
    """Of three or more columns, nothing says that the first two are the nodes: look for signs against it."""
    first, second, third = (set(cells) - {""} for cells in columns[:3])
    numeric = [are_numbers(cells) for cells in columns[:3]]
    fractions = [any(map(_FRACTION.fullmatch, cells)) for cells in (first, second)]
    signs = (
        fractions[0] != fractions[1] and numeric[fractions[1]],  # 0.5 1 2
        numeric[0] and not numeric[1] and second & third,  # 3 a b
        not numeric[2] and first & third and not first & second,  # a likes b
        numeric == [False, True, True] and len("".join(first)) == 1 and second & third,  # e 1 2
    )
    if any(signs):
        row = [cells[0] for cells in columns]
        raise InputError(f"it is not clear which are the nodes in rows like {excerpt(row)}; {_PICK}")
    numbers = [str(row) for row in range(len(columns[0]) + 1)]
    counts_rows = len(numbers) > 3 and columns[0] in (numbers[1:], numbers[:-1])
    if counts_rows and len(columns) > 3 and 2 * len(second & third) > len(third):
        request.doubt(f"the first column was read as nodes; if it numbers the rows, {_PICK}")
