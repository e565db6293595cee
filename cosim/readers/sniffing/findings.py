"""What a reader took each column for, kept as data for `cosim check` to show."""

import math
from dataclasses import dataclass, field

from cosim.notes import Note, Notes

# For each unit of a clean table, the usual others by the factor that leads from them to it.
_UNIT_NAMES = {
    "kW": {0.001: "W", 1000: "MW"},
    "kWh": {0.001: "Wh", 1000: "MWh"},
    "km": {0.001: "m", 1.609344: "miles"},
    "money per kWh": {0.001: "money per MWh", 0.01: "cents per kWh", 0.00001: "cents per MWh"},
}


@dataclass
class Findings:
    """A `Report` that keeps more than the notes. A reader fills it in as `table.findings`."""

    notes: Notes = field(default_factory=Notes)
    columns: dict[str, list[str]] = field(default_factory=dict)  # the headers of each role
    units: dict[str, str] = field(default_factory=dict)  # by header
    zones: set[str] = field(default_factory=set)  # in which the stamps with no offset were read
    stated_zone: str | None = None  # by the file or by its `timezone` key

    def __call__(self, note: Note) -> None:
        self.notes.add(note)

    def add_unit(self, header: str, factor: float, unit: str) -> None:
        """A column's numbers were multiplied by `factor`, to give them in `unit`."""
        names = {1: unit} | _UNIT_NAMES.get(unit, {})
        fitting = (name for known, name in names.items() if math.isclose(known, factor, rel_tol=1e-4))
        self.units[header] = next(fitting, f"units of {factor:g} {unit}")
