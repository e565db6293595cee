"""A folder holds the old results or the new, wherever saving is cut short."""

import os
from itertools import count

import pytest

from cosim.storage.atomic_folder import read_summary, replacing, write_file

OLD = {"steps.csv": "old", "eager/charging.csv": "old"}
NEW = {"steps.csv": "new", "price/charging.csv": "new"}
MOVES = len(NEW) + 1  # the summary moves too


def save(folder, files, then=lambda: None):
    with replacing(folder, {"format": 1, "controllers": {}}) as draft:
        for name, text in files.items():
            write_file(draft / name, text.encode())
        then()


def assert_holds_only(folder, files):
    assert read_summary(folder)["files"] == sorted(files)
    assert {name: (folder / name).read_text() for name in files} == files
    top_level = {name.split("/")[0] for name in files}
    assert {path.name for path in folder.iterdir()} == top_level | {"summary.json"}


def die():
    raise KeyboardInterrupt


def test_new_results_take_the_place_of_all_the_old(tmp_path):
    save(tmp_path, OLD)
    save(tmp_path, NEW)
    assert_holds_only(tmp_path, NEW)


def test_dying_while_the_draft_is_written_leaves_the_old_results(tmp_path):
    save(tmp_path, OLD)
    with pytest.raises(KeyboardInterrupt):
        save(tmp_path, NEW, then=die)
    assert_holds_only(tmp_path, OLD)


@pytest.mark.parametrize("fatal_move", range(MOVES))
def test_after_dying_while_the_files_move_the_next_reader_finds_the_new_results(tmp_path, monkeypatch, fatal_move):
    save(tmp_path, OLD)
    moves = count()
    really_move = os.replace

    def move_or_die(source, target):
        if next(moves) == fatal_move:
            die()
        really_move(source, target)

    monkeypatch.setattr(os, "replace", move_or_die)
    with pytest.raises(KeyboardInterrupt):
        save(tmp_path, NEW)

    assert_holds_only(tmp_path, NEW)
