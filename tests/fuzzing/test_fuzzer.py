"""The fuzzer starts from files that read, and notices a fault."""

import warnings

import pytest

from tests.fuzzing import trial
from tests.fuzzing.seeds import SEEDS
from tests.support.table_files import as_csv


@pytest.mark.parametrize("seed", SEEDS, ids=lambda seed: seed.reader)
def test_a_seed_reads_as_it_is(tmp_path, seed):
    (tmp_path / "seed").write_text(as_csv(seed.rows()), "utf-8")
    assert trial.try_reading(seed.reader, tmp_path / "seed", seed.keys).is_read


def spin(_):
    while True:
        pass


@pytest.mark.parametrize(
    ("read", "fault"),
    [
        (lambda _: {}["key"], "KeyError"),
        (lambda _: warnings.warn("of a library", stacklevel=1), "UserWarning"),
        (spin, "Hang"),
    ],
)
def test_an_error_a_warning_and_a_hang_are_faults(tmp_path, monkeypatch, read, fault):
    monkeypatch.setitem(trial.READERS, "faulty", read)
    monkeypatch.setattr(trial, "MOST_CPU_SECONDS", 0.05)
    assert trial.try_reading("faulty", tmp_path, {}).fault.startswith(fault)
