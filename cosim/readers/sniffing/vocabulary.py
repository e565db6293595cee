r"""Every word that the readers know in a header. To accept a new header, add its word to the list for its meaning.

The languages are English, German, French, Dutch, Danish, Swedish, Norwegian, Spanish, Italian and Portuguese.

A header is first made plain: lower case, no accents, and one space between words. "ÉnergieTotale_kWh" becomes
"energie totale kwh". Each entry is a regular expression that may match anywhere in that:

    "ankunft"     also matches "Ankunftszeit"
    r"\bvan\b"    matches only the whole word, so not "advance"
    "^km$"        matches only the whole header

A tuple of lists is ranked: a later list counts only if no header matches an earlier one.

Which list leads to which column of the trips or sessions that are read:

    ARRIVE, DEPART            arrive, depart
    PLUG_IN, else START       the row's beginning: a session's arrive, or a trip's depart
    PLUG_OUT, else STOP       the row's end: a session's depart, or a trip's arrive
    DURATION                  the row's end, where only its beginning has a column
    ENERGY, or two of METER   energy_kwh
    DECLARED                  declared_depart with DEPART or END, and declared_kwh with ENERGY
    DISTANCE, or ODOMETER     distance_km
    RATING                    power_kw
    VEHICLE, CHARGER          vehicle, charger
    WEEKDAY, DUTY             the days on which a trip repeats, and which rows are trips

`time_roles`, `column_roles` and `trip_roles` apply them. A list named NOT_... rules a header out.
Units, and the words that stand in cells, are in `value_words`.
"""


def any_of(*words: str) -> str:
    """A pattern that matches wherever one of the words does."""
    return "|".join(words)


def whole(*words: str) -> str:
    """The same for words that must stand alone, and not within a longer one."""
    return rf"\b({any_of(*words)})\b"


def only(*words: str) -> str:
    """The same for words that must be the whole header."""
    return f"^({any_of(*words)})$"


# ---- Times ----

ARRIVE = any_of(
    "arriv", "ankunft", "aankomst", "ankomst", "llegada", "chegada", r"\barr(time|hour|min)?\b", only("time in")
)
DEPART = any_of(
    "depart(?!m)",
    "abfahrt",
    "vertrek",
    "a[fv]gang",
    "a[fv]re[ij]?s[ae]",
    "salida",
    "partenza",
    "partida",
    r"\bleav",
    r"\bdep(time|hour|min)?\b",
    only("time out"),
)

PLUG_IN = any_of(
    "plug(ged)? ?in",
    "(?<!dis)(?<!de)(?<!des)conn?e(ct(?!or)|x|ss)",  # connect, connexion, connessione; no disconnect or connector
    "[ae]i?ngesteckt",
    "tilslut",
)
PLUG_OUT = any_of("plug(ged)? ?out", "unplug", "d(is|e|es)conn?e[cxs]", "a(b|us)gesteckt", "frakob")
START = any_of(
    "start",
    "begin",
    "anfang",
    "debut",
    "inicio",
    "inizio",
    "borjan",
    "pick ?up",
    "ignition on",
    r"\bstrt",
    whole("von", "ab", "from", "van", "fra", "fran", "desde", "dalle"),
)
STOP = any_of(
    r"end(e|ed|ing|zeit|zeitpunkt|datum|time|date|et)?\b",
    r"\bend",
    "eind",
    "stop",
    "finish",
    "(?<!til)slut",
    "termin",
    "drop ?off",
    "ignition off",
    "ruck(kehr|gabe)",
    whole("return", "retour"),
    whole("fin", "fine", "fim", "bis", "to", "until", "til", "till", "tot", "hasta", "alle"),
)
BEGIN = (PLUG_IN, START)
END = (PLUG_OUT, STOP)
CREATED = any_of("creat", "erstellt", "aangemaakt", "op+ret+et", "skapad")  # a start, where the row has no other
# The two ends of a row, for what is no time: a reading, a level or a place.
AT_START = any_of(START, DEPART, "ini[tcz]ial", "origin", whole("before", "vor(her)?", "avant", "pu"))
AT_END = any_of(
    STOP, ARRIVE, "final", "destin", "ziel", "bestemming", whole("after", "nach(her)?", "naar", "apres", "do")
)

# A time of any kind.
TIME = any_of(
    "time",
    "dat[eoau]",
    "stamp",
    "zeit",
    "tijd",
    r"\btid",
    "hour",
    "heure",
    "h?ora",
    "stunde",
    r"\buur",
    "fecha",
    "period",
    "interval",
    r"\bunix",
    whole("ts", "mtu", "utc", "dag"),
)
# What the driver said at plug-in, of a time or of an energy.
DECLARED = any_of(
    "request",
    "declar",
    "plann",
    "expect",
    "estimat",
    "geplant",
    "wunsch",
    "prevu",
    "souhait",
    "verwacht",
    "forvent",
    "previst",
)
# Neither end of a stay, whatever else the header says.
NOT_A_STAY = any_of("commit", "creat", "modif", "updat", "zone", "meter", "zahlerstand", whole("done", "soc"))
DATE = any_of("dat[eoau]", "fecha", whole("day", "tag", "dag", "jour", "dia", "giorno", "year", "month"))
WEEKDAY = any_of(
    "week ?da[yg]",
    "day ?of (the )?week",
    "wochentag",
    "jour de (la )?semaine",
    "u[gk]edag",
    "veckodag",
    "dia d[ea] (la )?semana",
    "giorno della settimana",
    "day ?type",
    whole("dow", "trav(el)? ?d(ay|ow)"),
)
IN_HOURS = any_of("hour", "stunde", "heure", r"\buur", whole("h", "hr", "h?ora"))
IN_MINUTES = r"min(ut\w*|s)?\b"
# When the current flows, which may be only a part of the stay.
CHARGING = any_of("charg", "lade", "laad")
CHARGING_TIME = "charg"  # such a time never stands for the start of a stay merely because it is the only one
# Large numbers under these are neither Unix times nor a spreadsheet's days.
NOT_A_TIME_NUMBER = any_of(
    r"charg\w* time",
    "odo",
    "mileage",
    "reading",
    r"stand\b",
    "[ck]h?ilomet",
    "stall",
    "compteur",
    "conta[dt]or",
    whole("id", "km", "mi", "miles"),
)

TIME_PLUGGED_IN = any_of(r"(total|connect\w*|park\w*|plug\w*|session) ?(duration|time)", "standzeit")
ANY_DURATION = any_of("duration", "dauer", "duree", "duur", "varighe", "dura[ct]")
TIME_DRIVEN = any_of(
    r"(trip|travel\w*|driv\w*|journey) ?(time (in )?)?(min|sec|hours)",
    r"(travel\w*|driving|drive|journey) ?time",
    "(fahr|fahrt|reise|lenk)zeit",
    "(rij|reis)tijd",
    "(kor|kore|kjore|res|rejse|reise)tid",
    "temps de (trajet|conduite|parcours)",
    "t(i?empo) d[ei] (viaje|viaggio|viagem|conduc|guida)",
)
DURATION = (TIME_PLUGGED_IN, ANY_DURATION, TIME_DRIVEN)
MINUTES_AND_SECONDS = r"(?<!h )\bmm ss"  # "(mm:ss)", but not "(hh:mm:ss)"

# The parts of a time that is split over several columns. Each is a whole word, or the end of one such as "Startjahr".
TIME_PARTS = {
    "year": any_of("year", "yr", "yyyy", "jahr", "annee", "an", "jaar", "aa?r", "ann?o"),
    "month": any_of("month", "mon?", "mth", "mm", "monat", "mois", "maand", "maa?ned", "manad", "mese?"),
    "day": any_of("day( of( the)? month)?", "dy", "dd", "date", "tag", "jour", "dag", "dia", "giorno"),
    "hour": any_of("hour", "hr", "hh", "stunde", "heure", "h?ora", "uur", "time", "timme"),
    "minute": any_of("minute?", "min", "minuut", "minuto", "minutt"),
    "second": any_of("second[eo]?", "sec", "sekunde?", "segundo"),
}
OF = whole("of", "de", "d", "du", "di", "del", "da", "do", "der", "des", "the")  # as in "jour de départ"

# ---- Time zones ----

ZONE = any_of("time ?zone", "zeitzone", "fuseau", "tijdzone", "tidszon", only("tz"))
UTC = any_of("utc", "gmt")
UTC_OR_UNIX = any_of(UTC, "unix")
# In a title these come before the zone, as in "all times in UTC".
TIMES_IN_A_TITLE = any_of("times?", "timestamps", "zone", "zeiten?")
# In a header these name a region's clock, summer time included.
REGIONS = {
    "Europe/Berlin": any_of("cet", "cest", "mez", "mesz"),
    "Europe/Helsinki": any_of("eet", "eest"),
    "Europe/Lisbon": "wet",
    "Europe/London": "bst",
    "America/Los_Angeles": "pacific",
    "America/New_York": any_of("ept", "eastern"),
    "UTC": UTC,
}
# In brackets in a header these name standard time all year.
STANDARD_TIMES = ("est", "mst", "pst", "aest")

# ---- Trips and sessions ----

FUEL = any_of("fuel", "kraftstoff", "brandstof", "carbura")
ENERGY = any_of("energ", "verbrauch", "cons[ou]m", "verbruik", "for?bru", "volume", "menge", whole("[km]?wh"))
NOT_ENERGY = any_of(
    "pri[cxjs]",
    "preis",
    "pre[cz]",
    "cost",
    "kost",
    "tarif",
    r"\brate",
    "capac",
    "kapaz",
    "meter (start|stop|end)",
    "(start|stop|end) meter",
    "reading",
    "zahlerstand",
    "saving",
    "regen",
    "re[ck]uper",
    rf"^(?!.*\b[km]?wh\b).*({FUEL})",  # a fuel card's export may list "Fuel (kWh)"
    r"\b100 ?km",
    whole("per", "pro", "soc", "km", "mi", "mile", "l$", "lit(er|re)s?", "gal", "avg", "average"),
)
ROUNDED = any_of("round", "gerundet", "arrond", "afgerond", "a[fv]rund", "redonde", "arrotond")
METER = any_of("meter", "reading", "compteur", "contador", "contatore", r"stand\b", "(start|stop|end) value")
LEVEL = any_of("state of charge", "batter", "akku", "accu", "ladest", "ladezust", "%", whole("soc"))
NOT_A_LEVEL = any_of("temp", "volt")
RATING = whole("k?w")
DISCHARGE = any_of("discharg", "entlad")
NOT_RATING = any_of("average", r"\bavg", "mean", "mittl", "durchschn", "moyen", "gemiddel", DISCHARGE)
# In the header of a time or of the energy, these speak of charging.
AT_A_CHARGER = any_of("(?<!dis)charg", "lade", "laad", "ladd", "carga", "carica", "plug", PLUG_IN)
SESSION = any_of(AT_A_CHARGER, "session", "delivered", "added")  # the last three only in a log with an energy

# ---- Only trips ----

TRIP = any_of(
    r"\btrip",
    "journey",
    "pick ?up",
    "ignition",
    "(?<!ab)(?<!ein)(?<!aus)fahrt",
    "trajet",
    "via(je|ggio|gem)",
    whole("rit", "resa", "tur", "drive", "driving"),
)
ANOTHER_TRIP = any_of(DECLARED, whole("next", "last", "previous", "since"))  # not the row's own
SPEED = any_of("speed", "geschwindigkeit", "vitesse", "snelheid", "hastighe", "veloci", whole("km ?h", "[km]ph"))
KILOMETRES = any_of(r"kms?\b", r"\bkm ?stand", "(k|ch|qu)ilomet", whole("vkt"))
MILES = any_of(r"miles?\b", "meilen", "millas", whole("mi", "vmt", "mph"))
MILEAGE = "mileage"  # a distance or a reading, in any unit
ODOMETER = any_of(
    r"\bodo", "odom", "tacho", "(km|kilometer) ?stand", "kilomet(rage|raje)", "tellerstand", "matarst", "contachilom"
)
DISTANCE = any_of(
    "distan",
    "strecke",
    "entfernung",
    "a[fv]stand",
    "stracka",
    "strekning",
    MILEAGE,
    "percor",
    "recorrid",
    r"dist\b",
    "(trip|route|weg) ?(length|lange)",
    KILOMETRES,
    MILES,
)
BARE_DISTANCE = only("(trip )?(distance|strecke|entfernung|a[fv]stand|mileage|km|miles)( (km|mi|miles|m))?")
# In km or miles, but not driven in this row.
NOT_DRIVEN = any_of(
    SPEED,
    "range",
    "reichweite",
    "autonom",
    "remaining",
    "added",
    "gained",
    "charged",
    "geladen",
    "equival",
    "cumul",
    "lifetime",
    "pri[cxj]",
    "cost",
    "kost",
    "effici",
    whole(r"m(in|ax)(imum)?", "limit"),
    rf"\b(per|pro)\b(?! ({TRIP}))",
    whole("since", "seit", "depuis", "sinds", "rate", "100", "k?wh", "id"),
)
PLACE = any_of(
    "station",
    "locat",
    "place",
    "ad+res",
    "(?<!capa)(?<!electri)(?<!velo)city",
    "area",
    r"\btract\b",
    "lieu",
    "plaa?ts",
    "lugar",
    "luogo",
    r"(\b|start|slut+|ankomst|a[fv]gangs|avreise)sted\b",
    "postcode",
    r"(?<![hpf])ort\b",  # "Zielort", but not "port" or "comfort"
    "latitu",
    r"lat\b",
)
BARE_PLACE = only(
    *("from", "to", "start", "end", "stop", "origin", "destination", "von", "nach", "ziel", "van", "naar"),
    *("fra", "fran", "til", "till", "depart", "arrivee", "origen", "destino", "partenza", "arrivo"),
)
# The header of a column that says whether a row is driven. With 0 and 1, it must say which way round.
SHIFT = any_of("shift", "duty", "schicht", "dienst")
DUTY = any_of(SHIFT, "sta(tus|te|to)", "a[ck]tivit", "event", "mode", "typ", r"(\b|fahrt|s)art\b")
ON_DUTY = any_of(r"\bon ?(shift|duty|road|route)", "in service", "im dienst", whole("driving", "moving"))
OFF_DUTY = any_of(r"\boff ?(shift|duty)", whole("parked", "at depot"))

# ---- Names of vehicles, chargers and buses ----

CAR = any_of(
    "vehi[ck]",
    "fahrzeug",
    "voertuig",
    "koretoj",
    "kjoretoy",
    "fordon",
    "veic[ou]l",
    "kennzeichen",
    "plate",
    "immatric",
    "kenteken",
    "targa",
    "matricula",
    whole("car", "van", "ev", "auto", "bil", "vin"),
)
DEVICE = any_of("device", "asset")
DRIVER = any_of("user", "driver", "fahrer", "nutzer", "rfid", "card", "karte", r"\bid ?tag")
VEHICLE = (CAR, DEVICE, DRIVER)
# In a log of trips these name the vehicle too.
FLEET_VEHICLE = any_of(
    "taxi", "truck", "lorry", "tractor", "medallion", "camion", "wagen", r"\bveh", whole("cab", "lkw", "rego?", "bus")
)
TRAVELLER = any_of("perso", "pers ?id", "respondent", "chauffeur", "bestuurder", "conduct", "forare")
DAYS_WORK = any_of("umlauf", "omloop", "rotation", r"\bblock")  # the trips of one bus, in a timetable
DRIVES = (any_of(CAR, FLEET_VEHICLE), DEVICE, DAYS_WORK, any_of(DRIVER, TRAVELLER))
NOT_A_VEHICLE = any_of(  # "Bus stop", "Taxi zone", or how many travel
    PLACE, whole("stop", "line", "route", "zone", "class", "category", "person(s|en|nes|as)")
)
TRAVEL_MODE = any_of(r"mode\b", "trptrans", "verkehrsmittel", "vervoer", "transportmiddel", whole("hvm", "modo"))
ENDS_IN_ID = r"(id|nr|no|number)$"
HOUSEHOLD = any_of("(?<!ware)house", "haushalt", "menage", "huishoud", "hogar", r"\bhh ?(id)?\b")

CHARGE_POINT = any_of(
    "evse",
    "charg(e|ing) ?point",
    r"\bcp ?id",
    "ladepunkt",
    "laadpunt",
    "laddpunkt",
    "point de (re)?charge",
    "punto d. r.carga",
)
STATION = any_of(
    "charger",
    "station",
    "saule",
    "wallbox",
    "borne",
    "laadpaal",
    "lade(r|stander)",
    "laddare",
    "cargador",
    "colonnina",
    "carregador",
)
CHARGER = (CHARGE_POINT, STATION)
CONNECTOR = any_of(
    "conn?ect[oe]u?r",
    "connettore",
    "socket",
    "outlet",
    "stecker",
    "steckdose",
    "anschluss",
    "stekker",
    "aansluiting",
    "ud?tt?a[gk]",
    whole("plug", "port", "prise", "stik", "kontakt", "presa", "toma", "tomada"),
)
IDENTIFIER = (any_of(whole("id"), "cpid"), "name")  # picks one of several columns about the charger

BUS = whole("bus")
# Says something about a vehicle or a charger, but not which one it is.
NOT_A_NAME = any_of(
    "model", "make", "type", r"typ\b", "postal", "zip", "addr", "capac", "power", r"count\b", whole("kwh?", "soc")
)

# ---- The tables of vehicles and of chargers ----

DISTANCE_PER_ENERGY = r"\b(km|mi|miles) (per )?kwh"
BARE_NAME = only("id", "name")
POWER = any_of("power", "rating", "leistung", "puissance", "vermogen", "effekt", "poten[cz]", RATING)
CHARGING_POWER = f"^(?!.*({DISCHARGE})).*({POWER})"  # a word for power, and none for discharging
HOW_MANY = "(number|num|no|nr|n)( of)?"

# Each column takes the first free header that matches, in this order.
VEHICLE_COLUMNS = {
    "capacity_kwh": any_of("capac", "kapa[cz]", "batter", "akku", "accu"),
    "soc_min": any_of("soc min", r"min\w* soc"),
    "soc_max": any_of("soc max", r"max\w* soc"),
    "initial_soc": any_of(r"(initial|start)\w* soc", "soc (init|start)"),
    "taper_soc": any_of("taper soc", "soc taper"),
    "phases": only(f"({HOW_MANY} )?(ac )?phases", "(anzahl )?phasen"),
    "kwh_per_km": any_of(r"wh (per )?(100 )?(km|mi|miles?)\b", DISTANCE_PER_ENERGY),
    "discharge_kw": DISCHARGE,
    "vehicle_kw": CHARGING_POWER,
    "bus": BUS,
}
CHARGER_COLUMNS = {
    "plugs": only("plugs", f"{HOW_MANY} (plugs|connectors|sockets|outlets|ports)", "(plug|connector|port) count"),
    "min_current_a": only(r"min(imum)? (current|amps)( a| amps)?"),
    "circuit": only("circuit( name| id)?", "stromkreis"),
    "phase": only("phase( order| rotation)?"),
    "power_kw": CHARGING_POWER,
    "bus": BUS,
}

# ---- Prices and other series ----

PRICE = any_of("pri[cxjs]", "preis", "pre[cz]", "tarif", "spot", "day ahead", "cost", whole("rate", "lmp"))
CENTS_PER_ENERGY = r"\b(ct|cents?|ore|p) [km]wh"
FACTOR = whole("pu", "p u", "factor")
# Never part of a load's name, as "tariff" or "rate" may be.
SURELY_PRICE = any_of(
    whole("prices?", "prix", "prijs", "prijzen", "precios?", "prezz[oi]", "precos?"),
    r"preise?\b",
    r"\b(el|spot)?pris\b",
)
PER = ("per", "pro", "par", "por", "pr", "je")  # plain words, as in "EUR per MWh"
LOCAL_TIME = any_of("lo[ck]aa?l", "ortszeit", r"\bwall")
HOUR = any_of("hours?", "hr", "he", "stunde", "heure", "h?ora", "uur", "time", "timme")
HOUR_NUMBER = only(f"((delivery|trading|operating|opr) )?({HOUR})( ending| of( the)? day)?( ({UTC}))?", "ora hour")
PERIOD_NUMBER = only("(settlement )?period[oe]?( period)?")
# What may stand beside the number in the header of a column for one hour or period of the day: "H7", "kwh_7".
BESIDE_AN_HOUR = any_of(
    HOUR,
    "hh?",
    "qh?",
    "s?p",
    "t",
    "v",
    "period[oe]?",
    "interval",
    "quarter",
    "value",
    "ending",
    "uhr",
    "kl",
    "[km]?wh?",
)
# Tells apart the series of a long table that are parts of one whole.
PART_OF_A_LOAD = any_of(CONNECTOR, METER, "zahler", *CHARGER)
NUMBER_OF_A_PART = only(f"({CONNECTOR}|meter|zahler|{any_of(*CHARGER)})( ?(no|nr|num|number|nummer))?")
# Columns of numbers that are not the series: counters, and headers that end in a part of a date, in var or in an id.
NOT_A_VALUE = any_of(
    only("column 1", "id", "index", "no", "nr", "row", "unnamed 0"),
    whole("year", "month", "day", "week", "sequence", "periodo?", "[km]?var", r"\w{0,4}id") + "$",
    only(TIME_PARTS["minute"], TIME_PARTS["second"]),
)
# A column whose cells state the unit.
UNIT_COLUMN = any_of("^unit", "^einheit", "^eenheid", "^enhed", "^currency", "^wahrung")

# ---- Particular exports ----

SMARD_TIME = only("datum von")  # in its German export
SMARD_VALUE = "resolutions"  # in its English one; as written, not made plain
SIMBEV_COLUMNS = ("timestamp", "event start", "event time", "location", "energy", "station charging capacity")
SIMBEV_LEVELS = ("soc start", "soc end")  # optional
ACN_INPUTS = "userInputs"  # a key in ACN-Data, as written; its first entry is what the driver declared at plug-in
ENVELOPE = "data"  # the key under which a web service answers with one record
OCPI_RECORD_KEYS = ({"total_energy", "charging_periods"}, {"kwh", "last_updated", "status"})  # a CDR's, a session's
