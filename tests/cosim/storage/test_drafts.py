"""A killed process's draft goes with the next run, and a live one's never does."""

import subprocess
import sys
from pathlib import Path

import pytest

import cosim
from cosim.storage import drafts
from cosim.storage.atomic_folder import replacing
from tests.support.cases import write_case

WRITER = """
import sys
from pathlib import Path
from cosim.storage.atomic_folder import replacing

with replacing(Path("out"), {"format": 1, "controllers": {}}) as draft:
    (draft / "half.csv").write_text("half")
    print("writing", flush=True)
    sys.stdin.read()
"""


def drafts_in(folder):
    return list(Path(folder).rglob(".cosim-draft-*"))


@pytest.fixture
def small(tmp_path):
    return write_case(tmp_path, sessions=[(0, 1, 5)], hours=1, site={"limit_kw": 12})


def test_a_draft_stays_while_its_process_lives_and_goes_once_that_is_killed(command, small, no_report):
    with subprocess.Popen([sys.executable, "-c", WRITER], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        assert command("run", small, "-c", "eager", "--out", "out")[0] == 0
        (draft,) = drafts_in("out")
        assert [file.read_text() for file in draft.rglob("half.csv")] == ["half"]
        writer.kill()
    assert drafts_in("out") == [draft]

    assert command("run", small, "-c", "eager", "--out", "out")[0] == 0
    assert drafts_in("out") == []


@pytest.mark.parametrize(
    ("arguments", "inner"),
    [
        (["run"], "incomplete-1"),
        (["sweep", "--vary", "seed=1"], "runs/outdated"),
        (["hosting", "--seeds", "1"], "searches/outdated"),
    ],
)
@pytest.mark.usefixtures("no_report", "no_workers")
def test_each_command_begins_by_removing_them_even_in_folders_that_it_does_not_write(command, small, arguments, inner):
    for folder in (Path("out"), Path("out", inner)):
        (folder / ".cosim-draft-old/eager").mkdir(parents=True)
    command(*arguments, small, "-c", "eager", "--out", "out")
    assert drafts_in("out") == []


def test_a_link_that_is_named_like_a_draft_is_not_followed(case, tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/notes.txt").touch()
    (tmp_path / ".cosim-draft-link").symlink_to(tmp_path / "mine")
    scenario = case(sessions=[(0, 1, 5)], hours=1)

    cosim.save_results(tmp_path, scenario, cosim.run(scenario, "eager"), report=False)

    assert [path.name for path in (tmp_path / "mine").iterdir()] == ["notes.txt"]


def test_a_writer_whose_draft_is_removed_before_it_is_locked_makes_another(tmp_path, monkeypatch):
    really_make = drafts.tempfile.mkdtemp

    def make_and_lose(**options):
        monkeypatch.undo()
        name = really_make(**options)
        drafts.remove_abandoned_drafts(tmp_path)
        return name

    monkeypatch.setattr(drafts.tempfile, "mkdtemp", make_and_lose)
    with replacing(tmp_path, {"format": 1, "controllers": {}}) as draft:
        (draft / "steps.csv").touch()

    assert sorted(path.name for path in tmp_path.iterdir()) == ["steps.csv", "summary.json"]
