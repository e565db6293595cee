"""The folder of a sweep or of a hosting study."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Literal

import pandas as pd

from cosim.storage.atomic_folder import check_free, replacing
from cosim.storage.default_folder import path_from
from cosim.storage.drawing import draw_what_can_be, warn_of_not_drawn
from cosim.storage.layout import (
    FORMAT,
    REPORT,
    RUNS_FOLDER,
    SCENARIO_FILE,
    SEARCHES_FOLDER,
    remove_all_abandoned_drafts,
    versions,
)
from cosim.storage.resolved_scenario import resolve_scenario
from cosim.storage.table_files import write_csv
from cosim.studies.bundle import Bundle

StudyKind = Literal["sweep", "hosting"]
_TABLES = {"sweep": ("sweep",), "hosting": ("hosting", "weak_points", "trials")}
_PARTS_FOLDER = {"sweep": RUNS_FOLDER, "hosting": SEARCHES_FOLDER}

_UNFIT_FOR_A_NAME = re.compile(r"[^A-Za-z0-9_=.-]")  # such as a space or a slash
_MOST_LABEL_CHARACTERS = 80
_FINGERPRINT_DIGITS = 16


def part_name(label: str, fingerprint: str) -> str:
    """The name of the folder of one run or search, such as "limit_kw=30_seed=2_0123456789abcdef"."""
    readable = _UNFIT_FOR_A_NAME.sub("-", label)[:_MOST_LABEL_CHARACTERS]
    return f"{readable}_{fingerprint[:_FINGERPRINT_DIGITS]}"


def check_study_folder(folder: Path, kind: StudyKind, bundle: Bundle) -> None:
    """Refuse, before any work is done, a folder that the study could not be saved in. Tidy it."""
    names = [REPORT, *resolve_scenario(bundle.tree).file_names]
    names += [f"{table}.{suffix}" for table in _TABLES[kind] for suffix in ("csv", "parquet")]
    names.append(f"{_PARTS_FOLDER[kind]}/first")  # any name within it shows whether a file is in that folder's way
    check_free(folder, names)
    remove_all_abandoned_drafts(folder)


def save_study(
    folder: Path,
    kind: StudyKind,
    bundle: Bundle,
    *,
    tables: Mapping[str, pd.DataFrame],
    facts: Mapping[str, object],
    notes: Iterable[str],
) -> None:
    """Save the tables, the scenario and the report, in place of an earlier study. Its runs or searches stay.

    `facts` go into summary.json, for the report.
    """
    resolved = resolve_scenario(bundle.tree)
    all_notes = [*notes, *(note.text for note in resolved.notes)]
    summary = {
        "format": FORMAT,
        "kind": kind,
        "scenario": bundle.name,
        SCENARIO_FILE: path_from(folder, bundle.scenario_file),
        "controllers": list(bundle.controllers),
        **facts,
        "notes": list(dict.fromkeys(all_notes)),
        "versions": versions(),
    }
    with replacing(folder, summary) as draft:
        resolved.write(draft)
        for name, table in tables.items():
            write_csv(table, draft / f"{name}.csv")
            _with_one_type_to_a_column(table).to_parquet(draft / f"{name}.parquet")
        draw_what_can_be(draft, summary)
    warn_of_not_drawn(folder, summary)


def _with_one_type_to_a_column(table: pd.DataFrame) -> pd.DataFrame:
    """Parquet needs that, so a column such as [30, "wind"] becomes text."""
    mixed = [column for column in table.select_dtypes(object) if table[column].dropna().map(type).nunique() > 1]
    return table.astype(dict.fromkeys(mixed, str))
