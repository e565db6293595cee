"""What headers mean, in English, German, French, Dutch, Danish, Swedish, Norwegian, Spanish, Italian and Portuguese.

Patterns are matched against `spaced` text. Where a role has several, the earlier one is the stronger evidence.
"""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

ARRIVE = r"arriv|ankunft|aankomst|ankomst|llegada|chegada"
DEPART = r"depart(?!m)|abfahrt|vertrek|a[fv]gang|avresa|salida|partenza|partida|\bleav"
BEGIN = (
    r"plug(ged)? ?in|(?<!dis)(?<!de)(?<!des)conn?e(ct(?!or)|x|ss)|[ae]i?ngesteckt|tilslut",
    r"start|begin|anfang|debut|inicio|inizio|borjan|\b(von|ab|from|van|fra|fran|desde|dalle)\b",
)
END = (
    r"plug(ged)? ?out|unplug|d(is|e|es)conn?e[cxs]|a(b|us)gesteckt|frakob",
    r"end(e|ed|ing|zeit|zeitpunkt|datum|time|date|et)?\b|\bend|eind|stop|finish|\b(fin|fine|fim|bis|to|until|til|till|tot|hasta|alle)\b|(?<!til)slut|termin",
)
TIME = (
    r"time|dat[eoau]|\bts\b|stamp|zeit|tijd|\btid|hour|heure|h?ora|stunde|\buur|\bmtu\b|fecha|period|interval|\bunix|"
    r"\butc\b|\bdag\b"
)
HOUR_NUMBER = r"^(hours?|hr|he|hour ending|stunde|heure|h?ora|ora hour|uur|time|timme)$"
PERIOD_NUMBER = r"^(settlement )?period[oe]?( period)?$"
METER = r"meter|zahlerstand|reading|compteur|(start|stop|end) value"
DECLARED = r"request|declar|plann|expect|estimat|geplant|wunsch|prevu|souhait|verwacht|forvent|previst"
NOT_A_STAY = r"\bdone\b|commit|creat|modif|updat|zone|\bsoc\b|meter|zahlerstand"
DURATION = (
    r"(total|connect\w*|park\w*|plug\w*|session) ?(duration|time)|standzeit",
    r"duration|dauer|duree|duur|varighe|dura[ct]",
)
ZONE = r"time ?zone|zeitzone|fuseau|tijdzone|tidszon|^tz$"
ENERGY = r"energ|\b[km]?wh\b|verbrauch|cons[ou]m|verbruik|for?bru|volume|menge"
NOT_ENERGY = (
    r"pri[cxjs]|preis|pre[cz]|cost|kost|\bper\b|\bpro\b|tarif|\brate|capac|kapaz|meter (start|stop|end)|(start|"
    r"stop|end) meter|reading|zahlerstand|"
    r"\bsoc\b|saving|\b100 ?km|\bkm\b"
)
DISTANCE = r"distan|strecke|entfernung|afstand|avstand|stracka|mileage|^(km|miles|kilomet\w+)$"
VEHICLE = (
    r"vehi[ck]|\b(car|van|ev|auto|bil|vin)\b|fahrzeug|voertuig|koretoj|kjoretoy|fordon|veic[ou]l|kennzeichen|plate|immatric"
    r"|kenteken|targa|matricula",
    r"device|asset",
    r"user|driver|fahrer|nutzer|rfid|card|karte|\bid ?tag",
)
CHARGER = (
    r"evse|charg(e|ing) ?point|\bcp ?id|ladepunkt|laadpunt|laddpunkt|point de (re)?charge|punto d. r.carga",
    r"charger|station|s[aä]ule|wallbox|borne|laadpaal|lade(r|stander)|laddare|cargador|colonnina|carregador",
)
NOT_A_NAME = r"model|make|type|typ\b|postal|zip|addr|capac|power|\bkwh?\b|count\b|\bsoc\b"
RATING = r"\bk?w\b"
NOT_RATING = r"average|\bavg|mean|mittl|durchschn|moyen|gemiddel|discharg|entlad"
PRICE = r"pri[cxjs]|preis|pre[cz]|tarif|\brate\b|spot|day ahead|\blmp\b|cost"
TOTAL = (
    r"(grand |sub ?)?total[es]?|sum(me|ma|a)?|gesamt\w*|insgesamt|totaa?lt?|i alt|average|mean|mittelwert|"
    r"durchschnitt|min(imum)?|max(imum)?"
)

KW_PER_UNIT = {"w": 1e-3, "kw": 1.0, "mw": 1e3, "gw": 1e6}
KWH_PER_UNIT = {f"{unit}h": factor for unit, factor in KW_PER_UNIT.items()}
KM_PER_UNIT = {
    "km": 1.0,
    "kilometer": 1.0,
    "kilometres": 1.0,
    "kilometers": 1.0,
    "m": 1e-3,
    "mi": 1.609344,
    "miles": 1.609344,
}
SECONDS_PER_UNIT = {
    "h": 3600,
    "hours": 3600,
    "hrs": 3600,
    "std": 3600,
    "min": 60,
    "minutes": 60,
    "minuten": 60,
    "s": 1,
    "sec": 1,
    "seconds": 1,
}
CENTS = {"ct", "cent", "cents", "c", "ore", "p", "pence", "rp", "eurct", "eurocent", "snt", "gr"}
CENTS |= {"cts", "centimes", "centimos", "centesimi", "rappen", "eurocents", "gbx"}
CURRENCIES = {"€": "EUR", "euro": "EUR", "£": "GBP", "$": "$", "kr": "kr", "zl": "PLN", "euros": "EUR"} | {
    code.lower(): code
    for code in ("EUR", "DKK", "SEK", "NOK", "GBP", "USD", "CHF", "PLN", "CZK", "HUF", "RON", "AUD", "CAD")
}
UNITS = {*KW_PER_UNIT, *KWH_PER_UNIT, *KM_PER_UNIT, *SECONDS_PER_UNIT, *CENTS, *CURRENCIES, "%"}


@lru_cache(4096)
def spaced(text: str) -> str:
    """ "kWhDelivered_Größe" becomes "kwh delivered grosse"."""
    text = re.sub("(?i)kilo.?watt.?hours?", "kWh", re.sub(r"(?i)([km]wh)rs?\b", r"\1", text))
    text = text.replace("¢", " ct ").replace("GBp", " pence ")
    text = re.sub(r"(SoC|kWh|MWh|GWh|KWh|kW(?!H)|(?<![A-Z])Wh(?![a-z]))", lambda unit: f" {unit[0].lower()} ", text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    text = unicodedata.normalize("NFKD", text.casefold().replace("ø", "o").replace("æ", "a"))
    return " ".join(re.findall(r"[a-z]+|\d+|[€£$%]", re.sub(r"[\u0300-\u036f]", "", text)))


def says(text: str, *patterns: str) -> bool:
    return any(re.search(pattern, spaced(text)) for pattern in patterns)


def best(headers: Iterable[str], *patterns: str) -> list[str]:
    """The headers that match the strongest pattern that any of them matches."""
    headers = list(headers)
    return next((found for pattern in patterns if (found := [name for name in headers if says(name, pattern)])), [])


def factor_in(text: str, units: dict) -> float | None:
    return next((units[word] for word in reversed(spaced(text).split()) if word in units), None)


def currency_in(text: str) -> str:
    return next((CURRENCIES[word] for word in spaced(text).split() if word in CURRENCIES), "")


def price_factor(text: str) -> float | None:
    """What turns a price in the stated unit into one per kWh. None if the unit is absent, or its money is unknown."""
    money = re.search(r"([^\W\d_]+|[€£$¢])\.?\s*/\s*[km]wh", text, re.IGNORECASE)
    if money and not (says(money[1], PRICE) or {*spaced(money[1]).split(), money[1].lower()} & {*CENTS, *CURRENCIES}):
        return None
    words = spaced(text).split()
    for position, word in enumerate(words):
        if word in ("kwh", "mwh"):
            return (0.01 if CENTS.intersection(words[max(position - 2, 0) : position + 3]) else 1.0) / KWH_PER_UNIT[
                word
            ]
    return None
