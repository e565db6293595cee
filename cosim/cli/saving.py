"""What the commands say about where they save, and about what is there in the end."""

from pathlib import Path

import typer

from cosim.cli.console import FAILED, say
from cosim.storage.layout import NOT_DRAWN, open_summary


def say_if_moved(folder: Path, usual_name: str) -> None:
    """Explain a default folder that does not bear the usual name."""
    if folder.name != usual_name:
        say(f"note: another scenario has the same name, so this one is saved in {folder}. --out chooses the folder.")


def stop_if_not_drawn(folder: Path) -> None:
    """If saved results lack a figure or the report, say why, and end the command as failed."""
    faults = open_summary(folder)[NOT_DRAWN]
    if not faults:
        return
    for fault in faults:
        say(f"error: {fault}")
    say(f"All tables are saved in {folder}. To draw again: cosim report {folder}")
    raise typer.Exit(FAILED)
