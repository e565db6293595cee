"""Lets a scenario.resolved.toml of the first release run as it did.

That release wrote every key, set or not. It let SimBEV's events overrule a capacity or a first level that had its
default value, and beside a table of vehicles any value. Today a key that is written counts, so those are taken out.
"""

from pathlib import Path

from cosim.config.file_keys import Tree
from cosim.config.fleet_keys import GENERATED, VehicleKeys

_LATER_KEY = "warmup_days"  # which every scenario.resolved.toml has had since
_ALWAYS_WRITTEN = {
    *("source", "max_unusable", "columns", "where", "types", "vehicles", "weekends", "stay_hours", "managed_share"),
    *("capacity_kwh", "initial_soc", "soc_min", "soc_max", "early_share", "early_hours", "fade_beta", "fade_eta"),
}


def unset_idle_keys(tree: Tree) -> None:
    """Change a tree of that release in place, and leave any other as it is."""
    fleet = tree.get("fleet")
    if _LATER_KEY in tree or not isinstance(fleet, dict) or not fleet.keys() >= _ALWAYS_WRITTEN:
        return
    source = fleet["source"]
    if not isinstance(source, str) or source in GENERATED:
        return
    events_prevailed = "vehicle_table" in fleet and (source.endswith("events.csv") or Path(source).is_dir())
    defaults = VehicleKeys()
    for key in ("capacity_kwh", "initial_soc"):
        if events_prevailed or fleet[key] == getattr(defaults, key):
            del fleet[key]
