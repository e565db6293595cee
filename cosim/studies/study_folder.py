"""The folder of a sweep or of a hosting study."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Literal

import pandas as pd

from cosim.storage.atomic_folder import check_free, replacing
from cosim.storage.layout import FORMAT, REPORT, RUNS_FOLDER, versions
from cosim.storage.resolved_scenario import resolve_scenario
from cosim.storage.table_files import write_csv
from cosim.studies.bundle import Bundle

StudyKind = Literal["sweep", "hosting"]
_TABLES = {"sweep": ("sweep",), "hosting": ("hosting", "weak_points", "trials")}


def check_study_folder(folder: Path, kind: StudyKind, bundle: Bundle) -> None:
    """Refuse, before any work is done, a folder that the study could not be saved in."""
    names = [REPORT, *resolve_scenario(bundle.tree).file_names]
    names += [f"{table}.{suffix}" for table in _TABLES[kind] for suffix in ("csv", "parquet")]
    if kind == "sweep":
        names.append(f"{RUNS_FOLDER}/first")  # any name within it shows whether a file is in that folder's way
    check_free(folder, names)


def save_study(
    folder: Path,
    kind: StudyKind,
    bundle: Bundle,
    *,
    tables: Mapping[str, pd.DataFrame],
    facts: Mapping[str, object],
    notes: Iterable[str],
) -> None:
    """Save the tables, the bundle's scenario and the report, in place of an earlier study. A sweep's runs stay.

    `facts` go into summary.json, for the report.
    """
    from cosim.report import write_report  # imports matplotlib, which is slow

    resolved = resolve_scenario(bundle.tree)
    all_notes = [*notes, *(note.text for note in resolved.notes)]
    summary = {
        "format": FORMAT,
        "kind": kind,
        "scenario": bundle.name,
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
        write_report(draft, summary)


def _with_one_type_to_a_column(table: pd.DataFrame) -> pd.DataFrame:
    """Parquet needs that, so a column such as [30, "wind"] becomes text."""
    mixed = [column for column in table.select_dtypes(object) if table[column].dropna().map(type).nunique() > 1]
    return table.astype(dict.fromkeys(mixed, str))
