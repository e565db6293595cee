"""What the tests of saved results share."""

import json


def contents(folder):
    """The bytes of every file at any depth, by its path."""
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text("utf-8"))
