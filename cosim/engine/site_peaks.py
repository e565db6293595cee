"""The site limit holds each step's mean, which short stays can hide behind. This finds where they do."""

import numpy as np

from cosim.engine.recorder import Record
from cosim.notes import Kind, Note
from cosim.phrases import count
from cosim.scenario.scenario import Scenario
from fleets.arrays import sum_by
from fleets.spans import Spells

_BY_FAR = 2  # times the limit. A vehicle that comes or goes within a step often brings a little more than the mean
_ROUNDING_KW = 1e-4


def hidden_peak_note(scenario: Scenario, record: Record) -> Note | None:
    """For steps whose mean holds the site limit, while the power at some instant passes it by far."""
    clock = scenario.clock
    limit_kw = scenario.site_limit_kw
    if not np.isfinite(limit_kw).any():
        return None
    step = np.repeat(np.arange(clock.steps), [len(draws.stay) for draws in record.draws])
    stay = np.concatenate([draws.stay for draws in record.draws])
    begin_s = np.maximum(scenario.fleet.stopovers.arrive_s[stay], step * clock.step_s)
    end_s = np.minimum(scenario.fleet.stopovers.depart_s[stay], (step + 1) * clock.step_s)
    power_kw = np.concatenate([draws.power_kw for draws in record.draws]) * clock.step_s / (end_s - begin_s)

    far_kw = _BY_FAR * limit_kw + _ROUNDING_KW
    may_hide = (np.abs(record.power_kw) <= limit_kw + _ROUNDING_KW) & (sum_by(step, power_kw, clock.steps) > far_kw)
    may_hide[: clock.warmup_steps] = False
    suspect = np.flatnonzero(may_hide[step])
    spells = Spells(step[suspect], begin_s[suspect], end_s[suspect])
    total_kw = spells.total(power_kw[suspect])
    hidden = np.flatnonzero(total_kw > far_kw[spells.group])
    if not len(hidden):
        return None
    worst = hidden[total_kw[hidden].argmax()]
    steps = count(len(np.unique(spells.group[hidden])), "step")
    return Note(
        Kind.ADVICE,
        f"The site limit is on each step's mean. Within {steps}, short stays draw far more: up to "
        f"{total_kw[worst]:,.1f} kW behind {limit_kw[spells.group[worst]]:,.1f} kW. "
        "For a limit that holds at every instant, add [[site.circuits]].",
    )
