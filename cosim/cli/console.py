"""How the commands print. Names from users' files stay text, whatever they hold."""

import re
import sys

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

# Exit statuses.
FAILED = 1
REFUSED = 2  # for bad input

_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")  # such as escape; all but the tab and the line feed
_UNFOLDED_WIDTH = 1000  # a file or a pipe has no edge to fold at


def say(text: str) -> None:
    """Print progress, a note or an error."""
    print(plain(text), file=sys.stderr, flush=True)


def plain(text: object) -> str:
    """Control characters, with which a name could drive the terminal, are shown and not obeyed."""
    return _CONTROL_CHARACTER.sub(_spelt_out, str(text))


def print_table(cells: pd.DataFrame) -> None:
    """Print the columns but not the index: the first on the left, and the others on the right."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for position, header in enumerate(cells.columns):
        table.add_column(plain(header), justify="left" if position == 0 else "right", overflow="fold")
    for row in cells.itertuples(index=False):
        table.add_row(*(plain(cell) for cell in row))

    console = make_console(stderr=False)
    if not console.is_terminal:
        console.width = _UNFOLDED_WIDTH
    console.print(table)


def make_console(stderr: bool) -> Console:
    """One that prints text as it is."""
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def _spelt_out(character: re.Match[str]) -> str:
    return character.group().encode("unicode_escape").decode()
