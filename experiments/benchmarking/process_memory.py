"""The memory that a process and all its descendants hold together. It is read from /proc, so it is 0 outside Linux.

Forked processes share pages, so their resident sizes add up to too much, while the largest alone is too little. Here
each page of data counts once, by the kernel's proportional set size. Mapped files, such as libraries, count in full.
"""

import subprocess
from contextlib import suppress
from pathlib import Path
from time import monotonic, sleep

_POLL_SECONDS = 0.02
# The exact reading slows the processes. It is taken when their resident sizes reach a new high, and now and then.
_RISE = 1.01
_LONGEST_WAIT_SECONDS = 2
_BYTES_PER_KB = 1024


def peak_bytes_below(process: subprocess.Popen) -> int:
    """Wait for a process to end. Returns the most that its descendants were seen to hold, while there were several."""
    peak_bytes = 0
    most_resident_bytes = 0
    last_reading = monotonic()
    while process.poll() is None:
        sleep(_POLL_SECONDS)
        family = _descendants(process.pid)
        if len(family) < 2:
            continue
        resident_bytes = sum(_sizes(member, "status").get("VmRSS", 0) for member in family)
        if resident_bytes > _RISE * most_resident_bytes or monotonic() > last_reading + _LONGEST_WAIT_SECONDS:
            peak_bytes = max(peak_bytes, _held_bytes(family))
            most_resident_bytes = max(most_resident_bytes, resident_bytes)
            last_reading = monotonic()
    return peak_bytes


def _held_bytes(family: list[int]) -> int:
    readings = [sizes for member in family if (sizes := _sizes(member, "smaps_rollup"))]
    data_bytes = sum(sizes["Pss"] - sizes.get("Pss_File", 0) for sizes in readings)
    file_bytes = max((sizes["Rss"] - sizes["Anonymous"] for sizes in readings), default=0)
    return data_bytes + file_bytes


def _descendants(process_id: int) -> list[int]:
    found = []
    with suppress(OSError):  # it may end at any time
        for listing in Path(f"/proc/{process_id}/task").glob("*/children"):
            for child in map(int, listing.read_text().split()):
                found += [child, *_descendants(child)]
    return found


def _sizes(process_id: int, file: str) -> dict[str, int]:
    """In bytes, from lines such as "Pss:  1024 kB". Empty if the process has ended."""
    try:
        lines = Path(f"/proc/{process_id}/{file}").read_text().splitlines()
    except OSError:
        return {}
    fields = [line.split() for line in lines if line.endswith(" kB")]
    return {name.rstrip(":"): int(size) * _BYTES_PER_KB for name, size, _ in fields}
