"""The folder of a sweep or of a hosting study."""

from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from cosim.errors import InputError
from cosim.storage.atomic_folder import check_free, replacing
from cosim.storage.run_folder import FORMAT, RESOLVED, versions, write_csv
from cosim.studies.bundle import Parcel

_TABLES = {"sweep": ("sweep",), "hosting": ("hosting", "weak_points", "trials")}


def check_study_folder(folder: Path | None, kind: str, workers: int | None, scheduler: str | None) -> None:
    if workers is not None and (scheduler or workers < 1):
        raise InputError("Give a number of workers, 1 or more, or a scheduler, but not both.")
    if folder is not None:
        tables = [f"{name}.{form}" for name in _TABLES[kind] for form in ("csv", "parquet")]
        check_free(folder, [RESOLVED, "report.html", *tables, *(["runs/first"] if kind == "sweep" else [])])


def save_study(folder: Path, kind: str, parcel: Parcel, tables: dict[str, pd.DataFrame], facts: dict[str, Any]) -> None:
    from cosim.report import write_report

    summary = {"format": FORMAT, "kind": kind, "scenario": parcel.name, "controllers": list(parcel.controllers)}
    summary |= facts | {"versions": versions()}
    with replacing(folder, summary) as draft:
        (draft / RESOLVED).write_text(tomli_w.dumps(parcel.tree), encoding="utf-8")
        for name, table in tables.items():
            write_csv(table, draft / f"{name}.csv")
            mixed = [column for column in table.select_dtypes(object) if table[column].dropna().map(type).nunique() > 1]
            table.astype(dict.fromkeys(mixed, str)).to_parquet(draft / f"{name}.parquet")
        write_report(draft, summary)
