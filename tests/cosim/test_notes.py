import cosim
from cosim.notes import Kind, Note, Notes


class Watchful(cosim.Controller):
    def prepare(self, briefing):
        self.report = briefing.report

    def plan(self, view):
        self.report("feeder 1 is overloaded")
        view.report("feeder 2 is overloaded")
        view.report("feeder 3 is overloaded")
        return view.max_power_kw


def test_a_run_keeps_a_controllers_notes_that_differ_only_in_a_number_whether_by_briefing_or_by_view(case):
    result = cosim.run(case(sessions=[(0, 2, 5)], hours=2), Watchful)
    assert result.summary["notes"] == [f"feeder {number} is overloaded" for number in (1, 2, 3)]


def test_a_note_that_every_replan_would_repeat_is_kept_once_whatever_it_says():
    notes = Notes([Note(Kind.GRID_CANNOT_SERVE, "van is short"), Note(Kind.GRID_CANNOT_SERVE, "other words")])
    assert notes.texts() == ["van is short"]


def test_other_notes_are_dropped_only_when_they_are_the_same():
    notes = Notes(Note(Kind.ASSUMED, text) for text in ["row 1", "row 2", "row 1"])
    assert notes.texts() == ["row 1", "row 2"]


def test_a_flood_from_a_controller_is_counted_and_buries_nothing():
    notes = Notes()
    for step in [*range(80), 0, 79]:
        notes.add(f"step {step}")
    notes.add(Note(Kind.SHORTFALL, "short"))

    first_fifty = [f"step {step}" for step in range(50)]
    assert notes.texts() == [*first_fifty, "short", "The controller reported 30 more notes, which are not kept."]
