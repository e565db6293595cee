"""Results side by side: a row of formatted text for each measure, and a column for each controller."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd

NO_VALUE = "–"
DIVERGED = (
    "Some steps diverged. They are probably the worst, and the highest loading and lowest voltage leave them out."
)

_COUNT = ","  # the form of a whole number, with its thousands set apart
_ROUNDS_TO_ZERO_KWH = 0.05  # when shown with one decimal


@dataclass(frozen=True)
class Measure:
    """How a key of the summary is shown. One that no controller has a value for is always left out."""

    label: str  # "{currency}" stands for the currency in brackets
    key: str
    form: str  # as `format` takes it
    only_above: float | None = None  # it is left out unless some controller's value is above this
    only_if_base: str | None = None  # it is left out unless the base load alone has some of this key
    needs_site_limit: bool = False
    in_sweeps: bool = False  # whether a sweep's short table has it too

    @property
    def is_count(self) -> bool:
        """Whether its values are whole numbers."""
        return self.form == _COUNT

    def label_in(self, currency: str) -> str:
        """The label for prices in a currency, which may be unnamed."""
        return self.label.format(currency=f" ({currency})" if currency else "")


_ADDED = "  caused or worsened by vehicles"
MEASURES = (
    Measure("Energy (kWh)", "energy_kwh", ",.1f"),
    Measure("Cost{currency}", "cost", ",.2f", in_sweeps=True),
    Measure("Of it, demand charge", "demand_cost", ",.2f", only_above=0),
    Measure("Cost per kWh{currency}", "cost_per_kwh", ".5f"),
    Measure("Fleet's peak (kW)", "peak_kw", ",.1f", in_sweeps=True),
    Measure("Given back (kWh)", "discharged_kwh", ",.1f", only_above=_ROUNDS_TO_ZERO_KWH),
    Measure("Capacity fade, mean (%)", "mean_fade_percent", ".4f", only_above=0),
    Measure("Unmet energy (kWh)", "unmet_kwh", ",.1f", in_sweeps=True),
    Measure("Deferred past the end (kWh)", "deferred_kwh", ",.1f", only_above=_ROUNDS_TO_ZERO_KWH),
    Measure("Extra left in batteries (kWh)", "surplus_kwh", ",.1f", only_above=_ROUNDS_TO_ZERO_KWH),
    Measure("Steps over the site limit", "steps_over_site_limit", _COUNT, needs_site_limit=True, in_sweeps=True),
    Measure("Highest loading (%)", "max_loading_percent", ",.1f", in_sweeps=True),
    Measure("Branch-steps above 100 %", "overloaded_branch_steps", _COUNT),
    Measure(_ADDED, "added_overloaded_branch_steps", _COUNT, only_if_base="overloaded_branch_steps"),
    Measure("Branches above 110 % at peak", "overloaded_share_at_peak", ".2%"),
    Measure("Lowest voltage (p.u.)", "min_voltage_pu", ".4f", in_sweeps=True),
    Measure("Bus-steps outside voltage band", "voltage_violation_bus_steps", _COUNT),
    Measure(_ADDED, "added_voltage_violation_bus_steps", _COUNT, only_if_base="voltage_violation_bus_steps"),
    Measure("Diverged steps", "diverged_steps", _COUNT, only_above=0, in_sweeps=True),
)


class Compared(Protocol):
    """The parts of a `Result` that a comparison reads. A `Result` shows itself as one, so it is not imported here."""

    @property
    def summary(self) -> Mapping[str, Any]: ...

    @property
    def steps(self) -> pd.DataFrame: ...

    @property
    def currency(self) -> str: ...


def comparison_cells(results: Mapping[str, Compared]) -> pd.DataFrame:
    """The table for one or more results. Their scenario is taken to be that of the first."""
    summaries = [result.summary for result in results.values()]
    first = next(iter(results.values()))
    labels = []
    rows = []
    for measure in MEASURES:
        values = [summary.get(measure.key) for summary in summaries]  # saved results may be older than the key
        if _fits_the_scenario(measure, first) and _says_something(measure, values):
            labels.append(measure.label_in(first.currency))
            rows.append([NO_VALUE if value is None else format(value, measure.form) for value in values])
    labels.append("Run time (s)")
    rows.append([format(summary["seconds"]["total"], ".2f") for summary in summaries])

    corner = f"foresight: {first.summary['foresight']}"
    return pd.DataFrame(rows, index=pd.Index(labels, name=corner), columns=list(results))


def comparison_text(results: Mapping[str, Compared]) -> str:
    """The same table as aligned lines."""
    cells = comparison_cells(results)
    # pandas gives the name of the rows a line of its own, but puts that of the columns in the corner.
    return cells.rename_axis(index=None, columns=cells.index.name).to_string()


def _fits_the_scenario(measure: Measure, result: Compared) -> bool:
    if measure.needs_site_limit:
        return not np.isinf(result.steps.site_limit_kw).all()
    if measure.only_if_base is not None:
        base = result.summary["base"]
        return base is not None and base[measure.only_if_base] > 0
    return True


def _says_something(measure: Measure, values: Sequence[float | None]) -> bool:
    known = [value for value in values if value is not None]
    if measure.only_above is None:
        return bool(known)
    return any(value > measure.only_above for value in known)
