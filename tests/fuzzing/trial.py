"""Reads one file, and says what went wrong, if anything did. For POSIX systems."""

import signal
import traceback
import warnings
from dataclasses import dataclass
from pathlib import Path

import cosim
from cosim.config.section import FileKeys
from cosim.notes import Notes
from cosim.readers.sniffing.opening import open_table
from cosim.readers.sniffing.table import Reading
from tests.support.equipment import read_chargers, read_vehicles

MOST_CPU_SECONDS = 3  # a hundred times what a small file needs
READERS = {
    "sessions": cosim.read_sessions,
    "trips": cosim.read_trips,
    "prices": cosim.read_prices,
    "series": cosim.read_series,
    "vehicles": read_vehicles,
    "chargers": read_chargers,
    "cells": lambda path: open_table(Reading(path, FileKeys(), section="", report=Notes().add), expected="a table"),
}
_PACKAGE = str(Path(cosim.__file__).parent)


class Hang(BaseException):
    """No `except Exception` can hide it."""


@dataclass(frozen=True)
class Outcome:
    is_read: bool = False
    fault: str = ""  # its type and place, which the cases of one fault share
    details: str = ""


def try_reading(reader: str, path: Path, keys: dict) -> Outcome:
    signal.signal(signal.SIGPROF, _hang)
    signal.setitimer(signal.ITIMER_PROF, MOST_CPU_SECONDS)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.filterwarnings("ignore", category=UserWarning, module=__name__)  # notes point at their caller
            READERS[reader](path, **keys)
    except cosim.InputError as error:
        return _fault(error) if "does not fit in memory" in str(error) else Outcome()
    except (Exception, Hang) as error:
        return _fault(error)
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return Outcome(is_read=True)


def _hang(*_: object) -> None:
    raise Hang


def _fault(error: BaseException) -> Outcome:
    frames = traceback.extract_tb(error.__traceback__)
    last = ([frame for frame in frames if frame.filename.startswith(_PACKAGE)] or frames)[-1]
    return Outcome(
        fault=f"{type(error).__name__} in {Path(last.filename).name}:{last.lineno}", details=str(error)[:200]
    )
