"""Which column of a log or of a table of trips plays which role."""

from cosim.phrases import some
from cosim.readers.sniffing import vocabulary
from cosim.readers.sniffing.datetimes import kind_of
from cosim.readers.sniffing.table import Table

_OWN = ("arrive", "depart", "vehicle", "charger", "bus", "from_bus", "to_bus", "declared_depart", "declared_kwh")
ROLES = (*_OWN, "energy_kwh", "distance_km", "duration", "power_kw")
_FORMS = "trips need depart, arrive, and energy_kwh or distance_km; sessions need arrive, depart and energy_kwh"
Roles = dict[str, list[str]]


def find_roles(table: Table) -> Roles:
    """Times whose headers only say start and end come as "begin" and "end"."""
    roles = table.named(ROLES)
    for role in ROLES:
        if role not in roles and (
            own := [name for name in table.cells if vocabulary.spaced(name) == role.replace("_", " ")]
        ):
            if len(own) > 1:
                table.choose(f'it has {len(own)} columns named "{role}"', f"columns.{role}", own)
            roles[role] = own
    taken = {header for headers in roles.values() for header in headers}
    free = [header for header in table.cells if header not in taken]
    kinds = {header: kind_of(table, header) for header in table.cells}
    _find_times(table, roles, [header for header in free if kinds[header] or not table.sample(header)], kinds)
    _find_others(table, roles, [header for header in free if kinds[header] in (None, "time")])
    return {role: headers for role, headers in roles.items() if headers}


def require(table: Table, roles: Roles, *alternatives: str) -> None:
    if not any(role in roles for role in alternatives):
        role = alternatives[0]
        table.fail(
            f'it has no column for "{role}", only {some(list(table.cells), 20)}. Name one: '
            f'{table.section}columns.{role} = "its header". ({_FORMS[0].upper()}{_FORMS[1:]}.)'
        )


def _find_times(table: Table, roles: Roles, headers: list[str], kinds: dict[str, str | None]) -> None:
    headers = [
        header for header in headers if not vocabulary.says(header, vocabulary.NOT_A_STAY, *vocabulary.DURATION[1:])
    ]
    declared = [header for header in headers if vocabulary.says(header, vocabulary.DECLARED)]
    actual = [header for header in headers if header not in declared and (kinds[header] or table.cells.empty)]
    searches = {
        "declared_depart": (declared, (vocabulary.DEPART, *vocabulary.END)),
        "arrive": (actual, (vocabulary.ARRIVE,)),
        "depart": (actual, (vocabulary.DEPART,)),
        "end": (actual, vocabulary.END),
        "begin": ([header for header in actual if not vocabulary.says(header, vocabulary.END[0])], vocabulary.BEGIN),
    }
    dates = [
        header
        for header in actual
        if kinds[header] == "date" and not any(vocabulary.says(header, *patterns) for _, patterns in searches.values())
    ]
    for role, (among, patterns) in searches.items():
        found = vocabulary.best(among, *patterns)
        if role in roles:
            found = roles[role] if roles[role] else []
            if len(found) == 1 and kinds[found[0]] != "stamp":  # its other half may have a longer name
                found = [
                    *found,
                    *(name for name in vocabulary.best(among, *patterns) if kinds[name] != kinds[found[0]]),
                ]
        elif role in ("begin", "end") and {"arrive", "depart"} <= roles.keys():
            continue
        if found:
            roles[role] = _date_and_time(table, role, found, dates, kinds)
            actual[:] = [header for header in actual if header not in found]
    if not {"arrive", "depart", "begin"} & roles.keys() and (plain := vocabulary.best(actual, vocabulary.TIME)):
        plain = [header for header in plain if not vocabulary.says(header, *vocabulary.DURATION, "charg")]
        roles["begin"] = _date_and_time(table, "begin", plain, dates, kinds) if plain else []


def _date_and_time(
    table: Table, role: str, found: list[str], dates: list[str], kinds: dict[str, str | None]
) -> list[str]:
    clocks = [header for header in found if kinds[header] == "time"]
    days = [header for header in found if kinds[header] != "time"] or dates
    stamps = [header for header in days if kinds[header] == "stamp"]
    chosen = []
    for group in [stamps] if stamps else [days, clocks] if clocks else [days]:
        group = vocabulary.best(group, r"utc|gmt") or group
        # A log may give the times of the plug and of the charging. The stay is the former.
        group = [header for header in group if not vocabulary.says(header, r"charg|lade|laad")] or group
        key = f"columns.{ {'begin': 'arrive', 'end': 'depart'}.get(role, role) }"
        if not group:
            table.fail(f'{clocks[0]} holds no date. Name both: {table.section}{key} = ["the date", "{clocks[0]}"].')
        if not all(table.cells[header].equals(table.cells[group[0]]) for header in group):
            table.choose(f"{len(group)} columns could hold the {role.replace('_', ' ')} time", key, group)
        chosen.append(group[0])
    return chosen


def _find_others(table: Table, roles: Roles, headers: list[str]) -> None:
    headers = [header for header in headers if not any(header in own for own in roles.values())]
    numeric = [header for header in headers if table.is_numeric(header) or table.cells.empty]
    energies = [
        header
        for header in numeric
        if vocabulary.says(table.unit_text(header), vocabulary.ENERGY)
        and not vocabulary.says(header, vocabulary.NOT_ENERGY)
    ]
    declared = [header for header in energies if vocabulary.says(header, vocabulary.DECLARED)]
    names = [
        header for header in headers if table.sample(header) and not vocabulary.says(header, vocabulary.NOT_A_NAME)
    ]
    names = [header for header in names if "." not in header or header.endswith(".")] + [
        header for header in names if "." in header
    ]
    chargers = vocabulary.best(names, *vocabulary.CHARGER)
    ratings = [
        header
        for header in numeric
        if vocabulary.says(table.unit_text(header), vocabulary.RATING)
        and not vocabulary.says(header, vocabulary.NOT_RATING)
    ]
    meters = [
        header for header in numeric if vocabulary.says(header, vocabulary.METER) and not vocabulary.says(header, "odo")
    ]
    meters = [*vocabulary.best(meters, vocabulary.BEGIN[1])[:1], *vocabulary.best(meters, vocabulary.END[1])[:1]]
    if len(set(meters)) == 2 and set(energies) <= {*meters, *declared}:  # the energy is their difference
        roles.setdefault("energy_kwh", meters)
    if (
        roles.get("bus")
        and not table.is_numeric(roles["bus"][0])
        and table.sample(roles["bus"][0])
        and "bus" not in table.keys.columns
        and "bus" not in table.cells
    ):
        roles.setdefault("vehicle", roles.pop("bus"))  # the kind that drives
    found = {
        "energy_kwh": [header for header in energies if header not in declared],
        "distance_km": [
            header
            for header in numeric
            if vocabulary.says(header, vocabulary.DISTANCE) and not vocabulary.says(header, vocabulary.DECLARED)
        ],
        "declared_kwh": declared[:1],
        "charger": (vocabulary.best(chargers, r"\bid\b|cpid", r"name") or chargers)[:1],
        "vehicle": vocabulary.best(
            [name for name in names if name not in chargers and name not in energies + ratings], *vocabulary.VEHICLE
        )[:1],
        "power_kw": ratings[:1],
        "duration": vocabulary.best(headers, *vocabulary.DURATION)[:1]
        if len({"arrive", "depart", "begin", "end"} & roles.keys()) < 2
        else [],
    }
    for role, candidates in found.items():
        if role == "energy_kwh" and len(candidates) > 1:
            candidates = [
                name for name in candidates if vocabulary.factor_in(table.unit_text(name), vocabulary.KWH_PER_UNIT)
            ] or candidates
        if role not in roles and len(candidates) > 1:
            table.choose(
                f"{len(candidates)} columns could hold the {role.partition('_')[0]}", f"columns.{role}", candidates
            )
        roles.setdefault(role, candidates)
