"""A sweep's table and notes, from summaries that are written out here."""

from cosim.studies.sweep_table import EndedRun, sweep_notes, sweep_table

FIGURES = {
    "cost": 2.5,
    "base": {"diverged_steps": 0},
    "load_flow": {"solver": "any"},
    "seconds": {"plan": 1.0, "load_flow": 2.0},
    "notes": [],
}


def finished(figures=FIGURES, notes=()):
    saved = {"controllers": {"eager": figures}, "currency": "EUR", "notes": list(notes)}
    return EndedRun(name="second", labels={"seed": 2}, controllers=("eager",), saved=saved, error=None)


def test_nested_figures_get_dotted_columns_between_the_keys_and_the_error_even_if_the_first_run_failed():
    failed = EndedRun(name="first", labels={"seed": 1}, controllers=("eager",), saved={}, error="it broke")

    table = sweep_table([failed, finished()])

    figures = ["cost", "base.diverged_steps", "seconds.plan", "seconds.load_flow"]
    assert table.columns.tolist() == ["seed", "controller", *figures, "currency", "run", "error"]
    assert table.error.tolist() == ["it broke", None]


def test_with_no_grid_there_is_no_column_for_the_base_load():
    table = sweep_table([finished(FIGURES | {"base": None})])
    assert table.filter(like="base").columns.empty


def test_each_note_is_listed_once_and_those_beyond_fifty_are_counted():
    runs = [finished(notes=[f"note {number}" for number in range(53)])] * 2

    notes = sweep_notes(sweep_table(runs), runs, on_controllers=[])

    assert notes[:-1] == [f"note {number}" for number in range(50)]
    assert notes[-1].startswith("And 3 more notes.")
