"""Tries case after case for a given CPU time. The first file of each fault is kept, and the exit status is then 1."""

import argparse
import faulthandler
import resource
import sys
import time
from collections import Counter
from itertools import count
from pathlib import Path
from random import Random

from tests.fuzzing.damage import make_case
from tests.fuzzing.trial import try_reading

_MEMORY_BYTES = 4_000_000_000


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tests.fuzzing", description=__doc__)
    parser.add_argument("--seconds", type=float, default=600, help="of CPU time")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=Path("build/fuzz"), help="the folder for files that fail")
    arguments = parser.parse_args()
    faulthandler.enable()
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
    return fuzz(arguments.seconds, arguments.seed, arguments.out)


def fuzz(seconds: float, seed: int, folder: Path) -> int:
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{seed}-current"  # stays behind if the interpreter itself dies
    faults: Counter[str] = Counter()
    read = 0
    for number in count(1):
        case = make_case(Random(f"{seed}-{number}"))
        path.write_bytes(case.data)
        outcome = try_reading(case.reader, path, case.keys)
        read += outcome.is_read
        if outcome.fault:
            faults[outcome.fault] += 1
        if faults[outcome.fault] == 1:
            kept = path.replace(folder / f"{seed}-{number}")
            print(f"{outcome.fault}: {outcome.details}\n  {kept} as {case.reader}, with {case.keys}", flush=True)
        if time.process_time() > seconds:
            break
    path.unlink(missing_ok=True)
    failed = faults.total()
    print(f"{number:,} files: {read:,} read, {number - read - failed:,} refused, {failed:,} failed.")
    return 1 if faults else 0


sys.exit(main())
