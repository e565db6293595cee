"""The unit that a header, a title or the `unit` key states."""

import re
from collections.abc import Mapping
from typing import TypeVar

from cosim.readers.sniffing import vocabulary
from cosim.readers.sniffing.matching import says, words_of

_Meaning = TypeVar("_Meaning")
_MONEY_PER_ENERGY = re.compile(r"(?P<money>[^\W\d_]+|[€£$¢])\.?\s*/\s*[km]wh", re.IGNORECASE)  # "Rp./kWh"
_CENTS_REACH = 2  # how many words from the energy unit "cent" may stand, as in "cent per kWh"
_CENT = 0.01


def unit_in(text: str, units: Mapping[str, _Meaning]) -> _Meaning | None:
    """What `units` holds for the last word of the text that it knows."""
    for word in reversed(words_of(text)):
        if word in units:
            return units[word]
    return None


def kilo_factor(text: str) -> float | None:
    """What turns the stated power into kW, or the stated energy into kWh."""
    return unit_in(text, vocabulary.KW_PER_UNIT | vocabulary.KWH_PER_UNIT)


def km_per_unit(text: str) -> float | None:
    """What turns the stated distance into km. The unit may be part of a word, as in "TRPMILES"."""
    if stated := unit_in(text, vocabulary.KM_PER_UNIT):
        return stated
    if says(text, vocabulary.MILES):
        return vocabulary.KM_PER_UNIT["mi"]
    return 1.0 if says(text, vocabulary.KILOMETRES) else None


def currency_in(text: str) -> str:
    """The first currency that the text names, or "" if there is none."""
    for word in words_of(text):
        if word in vocabulary.CURRENCIES:
            return vocabulary.CURRENCIES[word]
    return ""


def price_factor(text: str) -> float | None:
    """What turns a price in the stated unit into one per kWh. None if the unit is absent, or its money is unknown."""
    unit = _MONEY_PER_ENERGY.search(text)
    if unit and not _is_known_money(unit["money"]):
        return None  # it may be a hundredth of something
    words = words_of(text)
    for position, word in enumerate(words):
        if word in ("kwh", "mwh"):
            nearby = words[max(position - _CENTS_REACH, 0) : position + _CENTS_REACH + 1]
            money = _CENT if vocabulary.CENTS.intersection(nearby) else 1.0
            return money / vocabulary.KWH_PER_UNIT[word]
    return None


def _is_known_money(word: str) -> bool:
    spellings = {*words_of(word), word.lower()}
    return says(word, vocabulary.PRICE) or not spellings.isdisjoint({*vocabulary.CENTS, *vocabulary.CURRENCIES})
