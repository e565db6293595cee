"""The commands that show what comes with ev-cosim: `list` and `init`."""

import inspect
from pathlib import Path
from typing import Annotated

import typer

from cosim.config.loading import built_in_scenarios
from cosim.controllers.registry import BUILT_IN, installed
from cosim.errors import InputError, blame
from cosim.phrases import suggest


def list_built_in() -> None:
    """List the built-in scenarios and controllers."""
    print("Scenarios")
    for name, text in built_in_scenarios().items():
        _print_entry(name, text.removeprefix("# "))
    print("Controllers")
    for name, controller_class in BUILT_IN.items():
        _print_entry(name, inspect.getdoc(controller_class) or "")
    for name, entry_point in installed().items():
        package = entry_point.dist.name if entry_point.dist else "?"
        _print_entry(name, f"{entry_point.value}, from the package {package}")


def init(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A built-in scenario.")],
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write scenario.toml.")] = Path(),
) -> None:
    """Write a built-in scenario out as a commented file to edit."""
    scenarios = built_in_scenarios()
    if name not in scenarios:
        raise InputError(f'There is no built-in scenario "{name}". {suggest(name, scenarios)}')
    path = folder / "scenario.toml"
    if path.exists():
        raise InputError(f"{path} exists already, and is left as it is. Give another folder.")
    with blame(path, OSError):
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(scenarios[name], encoding="utf-8")
    print(f"Wrote {path}. Edit it, then: cosim run {path}")


def _print_entry(name: str, description: str) -> None:
    first_line, _, _ = description.partition("\n")
    print(f"  {name:<14} {first_line}")
