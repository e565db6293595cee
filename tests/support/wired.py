"""Small scenarios with tables of chargers and vehicles, and with circuits."""

import cosim
from tests.support.cases import DAY, at


def wired_scenario(folder, sessions, chargers=None, vehicles=None, circuits=None, keys=None):
    """Each table is a list of lines of CSV. A session's first two cells are times of day. `keys` are dotted."""
    header, *rows = sessions
    dated = [",".join([at(first), at(second), *rest]) for first, second, *rest in (row.split(",") for row in rows)]
    tables = {"source": [header, *dated], "charger_table": chargers, "vehicle_table": vehicles}
    fleet = {}
    for key, lines in tables.items():
        if lines:
            fleet[key] = str(folder / f"{key}.csv")
            (folder / f"{key}.csv").write_text("\n".join(lines))
    path = folder / "scenario.toml"
    path.write_text(f"start = {DAY}\nhours = 24\n[prices]\nsource = 0.3\n[fleet]\n")
    overrides = {f"fleet.{key}": file for key, file in fleet.items()}
    if circuits:
        overrides["site.circuits"] = circuits
    return cosim.Scenario.load(path, overrides | (keys or {}))
