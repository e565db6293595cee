"""Which names a controller's results can be saved under. Each is that of a folder, on any system."""

import re
import sys

from cosim.errors import InputError
from cosim.storage.atomic_folder import SUMMARY
from cosim.storage.layout import COMPARISON, REPORT
from cosim.storage.resolved_scenario import RESOLVED

_MOST_BYTES = 255  # of one name, on common disks
_UNFIT_CHARACTER = re.compile(r'[/\\:*?"<>|\x00-\x1f\x7f-\x9f\ud800-\udfff]')
_UNFIT_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?|.*[. ]", re.IGNORECASE)
_FILES_BESIDE_IT = (SUMMARY, COMPARISON, REPORT, RESOLVED)


def check_controller_name(name: object, place: str) -> None:
    """Refuse a name that cannot be that of a folder among the results."""
    if cause := _why_unfit(name):
        raise InputError(f'{place}: "{name}" cannot be the name of a folder, since {cause}. Give it another name.')


def _why_unfit(name: object) -> str | None:
    if not isinstance(name, str):
        return "it is not text"
    if not name.strip():
        return "it is blank"
    if name.startswith("."):
        return "it begins with a dot"
    if unfit := _UNFIT_CHARACTER.search(name):
        return f"it holds {unfit.group()!r}"
    if len(name.encode()) > _MOST_BYTES:
        return f"it is longer than {_MOST_BYTES} bytes"
    if name.casefold() in _FILES_BESIDE_IT:
        return "the results have a file of that name"
    if sys.platform == "win32" and _UNFIT_ON_WINDOWS.fullmatch(name):
        return "Windows forbids it"
    return None
