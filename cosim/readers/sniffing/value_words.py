"""The words of values: units, marks of a missing value or of duty, and the names of days, months and zones."""

from cosim.readers.sniffing.vocabulary import any_of
from fleets.units import KM_PER_MILE

# ---- Units, in a header or in the cells. These are plain words, not patterns ----

KW_PER_UNIT = {"w": 1e-3, "kw": 1.0, "mw": 1e3, "gw": 1e6}
KWH_PER_UNIT = {"wh": 1e-3, "kwh": 1.0, "mwh": 1e3, "gwh": 1e6}
KM_PER_UNIT = {
    **dict.fromkeys(["km", "kilometer", "kilometres", "kilometers"], 1.0),
    **dict.fromkeys(["m", "metres", "meters"], 1e-3),
    **dict.fromkeys(["mi", "mile", "miles"], KM_PER_MILE),
}
SECONDS_PER_UNIT = {
    **dict.fromkeys(["h", "hours", "hrs", "std"], 3600),
    **dict.fromkeys(["min", "mins", "minutes", "minuten", "minuter", "minutter", "minutos", "minuti"], 60),
    **dict.fromkeys(["s", "sec", "secs", "seconds", "sek", "sekunden"], 1),
}
CENTS = {
    *("c", "ct", "cts", "cent", "cents", "centimes", "centimos", "centesimi", "snt"),
    *("eurct", "eurocent", "eurocents"),
    *("p", "pence", "gbx"),
    *("ore", "rp", "rappen", "gr"),
}
CURRENCY_CODES = ("EUR", "DKK", "SEK", "NOK", "GBP", "USD", "CHF", "PLN", "CZK", "HUF", "RON", "AUD", "CAD")
CURRENCIES = {
    **{code.lower(): code for code in CURRENCY_CODES},
    **dict.fromkeys(["€", "euro", "euros"], "EUR"),
    "£": "GBP",
    "zl": "PLN",
    "$": "$",  # these two are several countries'
    "kr": "kr",
}
UNITS = {*KW_PER_UNIT, *KWH_PER_UNIT, *KM_PER_UNIT, *SECONDS_PER_UNIT, *CENTS, *CURRENCIES, "%"}
# One of these shows that the row below a header holds its units.
UNIT_ROW_WORDS = (UNITS - CENTS) | {"utc", "cet", "yyyy", "hh", "mm"}

# ---- Words in cells ----

# Begins a row that sums up the others.
TOTAL = any_of(
    "(grand |sub ?)?total[es]?",
    "sum(me|ma|a)?",
    r"gesamt\w*",
    "insgesamt",
    "totaa?lt?",
    "i alt",
    "average",
    "mean",
    "mittelwert",
    "durchschnitt",
    "min(imum)?",
    "max(imum)?",
)
TOTAL_OR_NAME = any_of("max", "min", "mean")  # a car or its driver may be called so
# The rest are compared with a cell in lower case, not made plain.
MISSING = {
    *("", "-", "–", "—", "--", "---", ".", "?"),
    *("na", "n/a", "n.a.", "n/e", "n/d", "nd", "k.a.", "n.v.", "missing", "unknown"),
    *("nan", "nat", "<na>", "null", "(null)", "none", "nil", "\\n"),  # from programs and databases
    *("#n/a", "#na", "#nv", "#value!", "#wert!"),  # from spreadsheets
}
YES = {"1", "1.0", "true", "yes", "y", "ja", "oui", "si", "sim", "wahr"}
TICKS = {"x", "✓", "✔", "√", "*"}
NO = {"0", "0.0", "false", "no", "n", "nein", "non", "nee", "nej", "nei", "falsch"}
# A mark of duty has one of these words. One of NOT_DRIVING outweighs the others, as in "off duty".
SURELY_DRIVEN = {
    *("duty", "shift", "deadhead"),
    *("drive", "driving", "trip", "moving", "fahrt", "fahren", "dienst", "trajet", "rit"),
}
DRIVEN = {*SURELY_DRIVEN, "on", "service"}  # these two are also said of a heater, a tariff or a charger
NOT_DRIVING = {
    *("off", "rest", "break", "depot", "dwell", "idle", "idling", "sleep"),
    *("park", "parked", "parking", "stop", "stopped", "charge", "charging"),
    *("pause", "parken", "laden", "opladen", "frei", "arret", "repos"),
}
# The names of each day of the week, made plain. Their first letters stand for them.
WEEKDAYS = (
    ("monday", "montag", "lundi", "maandag", "mandag", "lunes", "lunedi", "segunda"),
    ("tuesday", "dienstag", "mardi", "dinsdag", "tirsdag", "tisdag", "martes", "martedi", "terca"),
    ("wednesday", "mittwoch", "mercredi", "woensdag", "onsdag", "miercoles", "mercoledi", "quarta"),
    ("thursday", "donnerstag", "jeudi", "donderdag", "torsdag", "jueves", "giovedi", "quinta"),
    ("friday", "freitag", "vendredi", "vrijdag", "fredag", "viernes", "venerdi", "sexta"),
    ("saturday", "samstag", "samedi", "zaterdag", "lordag", "sabado", "sabato"),
    ("sunday", "sonntag", "dimanche", "zondag", "sondag", "domingo", "domenica"),
)
# Two letters that are another day in another language: as in the Germanic ones, and as in the Romance ones.
SHORT_WEEKDAYS = {"ma": (0, 1), "di": (1, 6), "do": (3, 6)}
ROMANCE_WEEKDAYS = {"lu", "me", "je", "ju", "ve", "vi", "gi"}  # one of these shows that the latter is meant
WORKING_DAYS = {"weekday", "weekdays", "workday", "workdays", "werktag", "werktags", "werkdag", "hverdag", "vardag"}
WEEKEND = {"weekend", "weekends", "wochenende", "helg"}
EVERY_DAY = {"daily", "every day", "all", "taglich"}
# How the name of each month begins.
MONTHS = (
    any_of("jan", "jän", "ene", "gen"),
    any_of("feb", "fév", "fev"),
    any_of("mar", "mär", "mrz", "mrt", "maa"),
    any_of("apr", "avr", "abr"),
    any_of("ma[yijg]", "mei"),
    any_of("jun", "juin", "giu"),
    any_of("jul", "juil", "lug"),
    any_of("aug", "aoû", "aou", "ago"),
    any_of("se[pt]"),
    any_of("o[cktu]t"),
    any_of("nov"),
    any_of("de[czs]", "déc", "dic"),
)
# What may follow a time of day, and how many hours it is ahead of UTC.
OFFSET_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0},
    **{"wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3},
    **{"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
    **{"aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "jst": 9},
}
