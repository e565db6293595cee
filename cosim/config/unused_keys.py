"""Finds keys that were changed from their defaults but have no effect, as after --set swaps a source."""

from cosim.config.schema import (
    GENERATED,
    STAY_PATTERNS,
    TRIP_PATTERNS,
    ForecastSettings,
    LogKeys,
    SeriesKeys,
    Settings,
    VehicleKeys,
)
from cosim.scenario.builtin_curves import PRICES_EUR_PER_KWH

_BATTERY_KEYS = ("battery", "efficiency", "capacity_kwh", "soc_min", "soc_max", "discharge_kw", "fade_beta", "fade_eta")
_TRIP_KEYS = ("initial_soc", "leave_full", "range_extender")


def idle_keys(settings: Settings, sessions: bool) -> list[str]:
    fleet, grid, prices, site, base = settings.fleet, settings.grid, settings.prices, settings.site, settings.base_load
    generated, stays, series_keys = fleet.source in GENERATED, fleet.source in STAY_PATTERNS, [*SeriesKeys.model_fields]
    no_price_file = prices.source in PRICES_EUR_PER_KWH or isinstance(prices.source, float)
    types = [*fleet.types.values()] if fleet.source in TRIP_PATTERNS else []
    overridden = [
        key for key in VehicleKeys.model_fields if all(getattr(own, key) != getattr(fleet, key) for own in types)
    ]
    cases = [
        ("fleet", ("vehicles",), not generated, "a fleet from a file"),
        (
            "fleet",
            ("kwh_per_km", "vehicle_table", "charger_table", *LogKeys.model_fields),
            generated and not fleet.fit,
            "a generated fleet",
        ),
        ("fleet", ("weekends",), fleet.source != "commuters" and not types, "a fleet that is not commuters"),
        ("fleet", ("types",), not types, "a fleet that drives no generated trips"),
        ("fleet", overridden, types, "types that each set their own"),
        ("fleet", _TRIP_KEYS, stays or sessions, "stays that have no trips"),
        ("fleet", ("arrival_soc", "target_soc"), not stays, "a fleet that is not markov or visitors"),
        ("fleet", ("fit",), fleet.source != "markov", "a fleet that is not markov"),
        ("fleet", ("stay_hours",), fleet.source != "visitors", "a fleet that is not visitors"),
        ("fleet", (*_BATTERY_KEYS, "kwh_per_km"), sessions, "logged sessions"),
        (
            "fleet",
            ("efficiency",),
            fleet.battery != "linear" and not sessions and not types,
            "a battery that is not linear",
        ),
        ("fleet", ("early_share", "early_hours"), settings.foresight == "perfect", "perfect foresight"),
        ("fleet", ("buses",), not grid, "no grid"),
        ("forecast", tuple(ForecastSettings.model_fields), settings.foresight != "forecast", "this foresight"),
        ("grid", ("end_nodes", "standard_sizes"), grid and grid.source != "bornholm", "a grid other than bornholm"),
        (
            "grid",
            (*series_keys, "normalise"),
            grid and grid.profile in ("bdew", "constant", "simbench"),
            "a load profile that is no file",
        ),
        ("prices", series_keys, no_price_file, "prices from no file"),
        ("site", series_keys, site.limit_kw == "wind" or not isinstance(site.limit_kw, str), "a limit that is no file"),
        ("site", ("scale",), not isinstance(site.limit_kw, str), "a limit that is no series"),
        ("base_load", series_keys, base and base.source == "artificial", "a base load from no file"),
        ("base_load", (*series_keys, "range_kw"), base and isinstance(base.source, float), "a constant base load"),
    ]
    notes = ["Not used with a grid, whose loads are the base load: [base_load]."] if base and grid else []
    for section, names, idle, reason in cases:
        changed = getattr(settings, section).model_dump(exclude_defaults=True) if idle else {}
        if given := [f"{section}.{name}" for name in names if name in changed]:
            notes.append(f"Not used with {reason}: {', '.join(given)}.")
    return notes
