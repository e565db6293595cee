"""The built-in price curve."""

import numpy as np
import pandas as pd

from cosim.clock import Clock

_LEVEL_EUR_PER_KWH = 0.060
# Hour, width in hours, and EUR/kWh. A working day's two peaks and night valley, with the cheapest quarters of an
# hour near 00:45 and 02:30, where Sundström and Binding's artificial curve has them.
_BUMPS = ((8.5, 1.8, 0.025), (18.0, 2.0, 0.035), (2.0, 2.6, -0.022), (0.85, 0.3, -0.0045), (2.6, 0.3, -0.003))


def artificial_prices(clock: Clock) -> pd.Series:
    """EUR per kWh for each quarter of an hour of the run. Every day has the same curve, by the local clock."""
    times = pd.date_range(clock.times[0].floor("15min"), clock.end.tz_convert("UTC"), freq="15min")
    local = times.tz_convert(clock.start.tz)
    hour = (local.hour + (local.minute + 7.5) / 60).to_numpy()
    centre, width, height = np.array(_BUMPS).T
    apart = (hour[:, None] - centre + 12) % 24 - 12
    return pd.Series(np.round(_LEVEL_EUR_PER_KWH + np.exp(-0.5 * (apart / width) ** 2) @ height, 6), times)
