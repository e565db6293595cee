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


@pytest.mark.parametrize(
    ("mark", "row", "column", "cell"),
    [
        ("declared_kwh", 0, 0, f"1{' ' * 100_000}!"),
        ("weekday", -1, 0, f"1{' ' * 100_000}!"),
        ("Prices in", 0, 0, f"{'a' * 100_000}!"),
        ("soc_start", -1, 7, "1e308"),
    ],
    ids=["spaces in a header", "spaces in a name", "an endless title", "an absurd energy"],
)
def test_a_cell_that_is_hard_on_the_readers_gives_a_table_or_an_input_error(tmp_path, mark, row, column, cell):
    seed = next(seed for seed in SEEDS if mark in seed.text)
    rows = seed.rows()
    rows[row][column] = cell
    (tmp_path / "seed").write_text(as_csv(rows), "utf-8")
    assert trial.try_reading(seed.reader, tmp_path / "seed", seed.keys).fault == ""
