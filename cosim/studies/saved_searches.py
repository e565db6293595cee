"""What each search of a hosting study has found so far, saved after each trial, so that the study can resume."""

import json
from dataclasses import asdict, replace
from pathlib import Path

from cosim.storage.atomic_folder import read_summary, replacing
from cosim.storage.default_folder import path_from
from cosim.storage.layout import FORMAT, SCENARIO_FILE, SEARCHES_FOLDER
from cosim.studies.fingerprint import Hasher
from cosim.studies.hosting_search import Findings, Search
from cosim.studies.study_folder import part_name

_FINDINGS = "findings.json"


def resumed(study_folder: Path, search: Search) -> Search:
    """The search with what it had found. It starts afresh if nothing is saved, or if that is damaged."""
    folder = _folder_of(study_folder, search)
    if read_summary(folder) is None:
        return search
    try:
        findings = Findings(**json.loads((folder / _FINDINGS).read_bytes()))
    except (OSError, ValueError, TypeError, RecursionError):
        return search
    return replace(search, so_far=findings)


def save_findings(study_folder: Path, search: Search, findings: Findings) -> None:
    """Save them all or nothing, in place of the search's earlier ones."""
    summary = {
        "format": FORMAT,
        "controllers": [search.controller],
        SCENARIO_FILE: path_from(study_folder, search.bundle.scenario_file),
    }
    with replacing(_folder_of(study_folder, search), summary) as draft:
        text = json.dumps(asdict(findings), default=str)  # a net may name an element by any object
        (draft / _FINDINGS).write_text(text, encoding="utf-8")


def _folder_of(study_folder: Path, search: Search) -> Path:
    """Its name holds a hash of all that the findings depend on."""
    shares = [float(search.tolerate), float(search.precision)]  # 0 and 0.0 are one share
    question = [search.bundle.fingerprint, search.controller, search.seed, *shares, int(search.max_vehicles)]
    name = part_name(f"{search.controller}_seed={search.seed}", Hasher().digest(question))
    return study_folder / SEARCHES_FOLDER / name
