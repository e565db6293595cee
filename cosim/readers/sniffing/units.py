"""The unit that a header, a title or the `unit` key states."""

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import TypeVar

import pandas as pd

from cosim.readers.sniffing import value_words, vocabulary
from cosim.readers.sniffing.matching import says, words_of

_Meaning = TypeVar("_Meaning")
_MONEY_PER_ENERGY = re.compile(r"(?P<money>(?<![^\W\d_])[^\W\d_]+|[€£$¢])\.?\s*/\s*[km]wh", re.IGNORECASE)  # "Rp./kWh"
_PER_ENERGY = re.compile(rf"(/|(?<![a-z])({'|'.join(vocabulary.PER)}))[\s_.]*[km]wh", re.IGNORECASE)
_ENERGY_IN_BRACKETS = re.compile(r"[(\[]\s*[km]wh", re.IGNORECASE)
_CENTS_OF_A_CURRENCY = re.compile(r"¢|(?<![^\W\d_])ct?\.? ?(€|\$|EUR)\s*/\s*kWh")  # "c€/kWh"
_CENTS_OR_NAMES = {"c", "p", "gr", "rp"}  # as in "Zone C", or "GR" for Greece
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
    return unit_in(text, value_words.KW_PER_UNIT | value_words.KWH_PER_UNIT)


def km_per_unit(text: str) -> float | None:
    """What turns the stated distance into km. The unit may be part of a word, as in "TRPMILES"."""
    if stated := unit_in(text, value_words.KM_PER_UNIT):
        return stated
    if says(text, vocabulary.MILES):
        return value_words.KM_PER_UNIT["mi"]
    return 1.0 if says(text, vocabulary.KILOMETRES) else None


def as_kwh_per_km(values: pd.Series, unit: str) -> pd.Series:
    """A consumption in any usual unit: kWh/100 km, Wh/mi, or the other way up, as mi/kWh. With none, it stays."""
    words = words_of(unit)
    kwh = unit_in(unit, value_words.KWH_PER_UNIT) or 1
    km = (km_per_unit(unit) or 1) * (100 if "100" in words else 1)
    if says(unit, vocabulary.DISTANCE_PER_ENERGY):
        return kwh / (km * values)
    return values * kwh / km


def currency_in(text: str) -> str:
    """The first currency that the text names, or "" if there is none."""
    for word in words_of(text):
        if word in value_words.CURRENCIES:
            return value_words.CURRENCIES[word]
    return ""


def price_factor(text: str) -> float | None:
    """What turns a price in the stated unit into one per kWh. None if the unit is absent, or its money is unknown."""
    unit = _MONEY_PER_ENERGY.search(text)
    if unit and not _is_known_money(unit["money"]):
        return None  # it may be a hundredth of something
    words = words_of(text)
    for position, word in enumerate(words):
        if word in ("kwh", "mwh"):
            money = _CENT if _is_in_cents(text, words, position) else 1.0
            return money / value_words.KWH_PER_UNIT[word]
    return None


def is_per_energy(text: str) -> bool:
    """Whether the text has "/MWh" or "per kWh". So has "Energy / kWh", which is no price."""
    return _PER_ENERGY.search(text) is not None


def states_money_per_energy(text: str) -> bool:
    """Whether the text has a unit such as "EUR/MWh" or "price_ct_kwh", and not merely a name such as "P (kWh)"."""
    if _ENERGY_IN_BRACKETS.search(text):
        return False
    words = [word for word in words_of(text) if word not in vocabulary.PER]
    money = {*value_words.CURRENCIES, *value_words.CENTS} - _CENTS_OR_NAMES
    return any(first in money and second in value_words.KWH_PER_UNIT for first, second in pairwise(words))


def _is_in_cents(text: str, words: list[str], position: int) -> bool:
    """`position` is that of the energy unit among the text's words."""
    unit = _MONEY_PER_ENERGY.search(text)
    if (unit and unit["money"].lower() in value_words.CENTS) or _CENTS_OF_A_CURRENCY.search(text):
        return True
    nearby = words[max(position - _CENTS_REACH, 0) : position + _CENTS_REACH + 1]
    cents = value_words.CENTS.intersection(nearby)
    is_per_kwh = words[position] == "kwh"
    may_be_names = _CENTS_OR_NAMES if is_per_kwh else {*_CENTS_OR_NAMES, "ct"}  # Connecticut has prices per MWh
    if cents - may_be_names:
        return True
    stands_before_the_unit = position > 0 and words[position - 1] in cents
    has_a_currency = not value_words.CURRENCIES.keys().isdisjoint(nearby)
    return bool(cents) and is_per_kwh and (stands_before_the_unit or not has_a_currency)


def _is_known_money(word: str) -> bool:
    spellings = {*words_of(word), word.lower()}
    return says(word, vocabulary.PRICE) or not spellings.isdisjoint({*value_words.CENTS, *value_words.CURRENCIES})
