"""How headers are compared with the words of `vocabulary`, and with the names that a user gives."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

_LONG_WATT_HOURS = re.compile(r"(?i)([km]wh)rs?\b")  # "MWHr"
_SPELLED_KWH = re.compile(r"(?i)kilo.?watt.?hours?")  # "kiloWattHours"
_PREFIX_APART = re.compile(
    r"(?i)(?<![^\W_])([kmg])[ _](wh?)(?![^\W_])"
)  # "K W" or "k_wh", from a tool that split "kWh"
_HOUR_APART = re.compile(r"(?<![^\W_])([kKM]W)[ ·⋅.-][hH](?=[)\]]|$)")  # "kW·h"
_MIXED_CASE_UNIT = re.compile(r"SoC|kWh|MWh|GWh|KWh|kW(?!H)|(?<![A-Z])Wh(?![a-z])")  # each is one word
_CAMEL_JOINT = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")  # "start|Time", "UTC|Time"
_ACCENT = re.compile(r"[\u0300-\u036f]")
_WORD = re.compile(r"[a-z]+|\d+|[€£$%]")


@lru_cache(4096)
def plain(text: str) -> str:
    """Lower case, no accents, and one space between words: "kWhDelivered_Größe" becomes "kwh delivered grosse"."""
    text = _LONG_WATT_HOURS.sub(r"\1", text)
    text = _PREFIX_APART.sub(lambda unit: f"{unit[1]}{unit[2]}".upper(), text)
    text = _HOUR_APART.sub(lambda unit: f"{unit[1]}H".upper(), text)
    text = _SPELLED_KWH.sub("kWh", text)
    text = text.replace("¢", " ct ").replace("GBp", " pence ")
    text = _MIXED_CASE_UNIT.sub(lambda unit: f" {unit.group().lower()} ", text)
    text = _CAMEL_JOINT.sub(" ", text)
    text = text.casefold().replace("ø", "o").replace("æ", "a")
    text = _ACCENT.sub("", unicodedata.normalize("NFKD", text))
    return " ".join(_WORD.findall(text))


def words_of(text: str) -> list[str]:
    return plain(text).split()


def says(text: str, *patterns: str) -> bool:
    """Whether any of the patterns matches."""
    return any(re.search(pattern, plain(text)) for pattern in patterns)


def saying(headers: Iterable[str], *patterns: str) -> list[str]:
    """The headers that match any of the patterns."""
    return [header for header in headers if says(header, *patterns)]


def not_saying(headers: Iterable[str], *patterns: str) -> list[str]:
    """The headers that match none of the patterns."""
    return [header for header in headers if not says(header, *patterns)]


def best(headers: Iterable[str], *patterns: str) -> list[str]:
    """The headers that match the earliest pattern that any of them matches."""
    headers = list(headers)
    for pattern in patterns:
        if found := saying(headers, pattern):
            return found
    return []


def first_best(headers: Iterable[str], *patterns: str) -> str | None:
    """The leftmost of the `best` headers, if there are any."""
    return next(iter(best(headers, *patterns)), None)


def without(headers: Iterable[str], others: Iterable[str]) -> list[str]:
    """The headers that are not among the others, in their order."""
    others = set(others)
    return [header for header in headers if header not in others]


def called(name: str, headers: Iterable[str]) -> list[str]:
    """The headers that a user may mean by a name: those that equal it, or else those that hold it."""
    folded = {header: _folded(header) for header in headers}
    if equal := [header for header in folded if folded[header] == _folded(name)]:
        return equal
    if holding := [header for header in folded if _folded(name) in folded[header]]:
        return holding
    if not plain(name):
        return []
    return [header for header in folded if plain(name) in plain(header)]


def _folded(text: str) -> str:
    return " ".join(text.casefold().split())
