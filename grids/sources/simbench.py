"""SimBench's grids and their own profiles. They need the extra: pip install ".[simbench]"."""

import difflib
import warnings

import pandapower as pp
import pandas as pd

from grids.errors import GridError


def simbench_net(code: str) -> pp.pandapowerNet:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            import simbench
        except ModuleNotFoundError as error:
            raise GridError('SimBench is an extra. Install it: pip install ".[simbench]"') from error
        codes = simbench.collect_all_simbench_codes()
        if code not in codes:
            close = difflib.get_close_matches(code, codes, n=3, cutoff=0.3) or ["1-LV-rural1--0-sw"]
            raise GridError(f'SimBench has no grid "{code}". Did you mean {" or ".join(close)}?')
        return simbench.get_simbench_net(code)


def simbench_profiles(
    net: pp.pandapowerNet, tables: dict[str, pd.DataFrame], start: pd.Timestamp, end: pd.Timestamp
) -> dict[str, pd.Series]:
    """The profiles over a span, from the nearest dates of 2016 with the same weekday.

    A load's two powers have a profile each, so it becomes two loads. Storage becomes a static generator.
    """
    active, reactive = net.load.assign(q_mvar=0.0), net.load.assign(p_mw=0.0)
    parts = [active.assign(profile=active.profile + "_pload"), reactive.assign(profile=reactive.profile + "_qload")]
    net.load = pd.concat([parts[0], parts[1].set_axis(net.load.index + net.load.index.max() + 1)])
    if len(stores := net.storage[net.storage.in_service]):
        added = pp.create_sgens(
            net, stores.bus, -stores.p_mw * stores.scaling, -stores.q_mvar, name=stores.name.to_numpy()
        )
        net.sgen.loc[added, "profile"], net.storage["in_service"] = stores.profile.to_numpy(), False

    times = pd.date_range(start.tz_convert("UTC").floor("15min"), end.tz_convert("UTC"), freq="15min", inclusive="left")
    wall_clock = times.tz_convert(start.tz).tz_localize(None).floor("15min")
    day = (
        wall_clock.dayofyear - 1 + (wall_clock.dayofweek - (wall_clock.dayofyear + 3) + 3) % 7 - 3
    )  # 2016 began on a Friday
    day = day + 7 * (day < 0) - 7 * (day > 365)
    then = pd.Timestamp("2016-01-01") + pd.to_timedelta(day, unit="D") + (wall_clock - wall_clock.normalize())
    stamps = pd.DatetimeIndex(pd.to_datetime(tables["load"].time, format="%d.%m.%Y %H:%M"))
    row = pd.Series(range(len(stamps)), stamps)[~stamps.duplicated()].reindex(then, method="ffill")
    used = {*net.load.profile, *net.sgen.profile} if "profile" in net.sgen else set(net.load.profile)
    return {
        name: table[name].iloc[row].set_axis(times)
        for table in tables.values()
        for name in table.columns
        if name in used
    }
