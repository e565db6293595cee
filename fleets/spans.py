"""Spans of time in whole seconds, each from its beginning up to its end: which steps they touch, and which overlap."""

from dataclasses import dataclass

import numpy as np

from fleets.arrays import first_of_each, ranges, sum_by


@dataclass(frozen=True)
class Pieces:
    """Spans of time, cut at the steps. There is an entry for each step that a span touches."""

    span: np.ndarray
    step: np.ndarray
    begin_s: np.ndarray
    end_s: np.ndarray


def cut_at_steps(begin_s: np.ndarray, end_s: np.ndarray, steps: int, step_s: int) -> Pieces:
    """Times count from the start of the first step. What lies outside the steps is left out."""
    begin_s = np.maximum(begin_s, 0)
    end_s = np.minimum(end_s, steps * step_s)
    first_step = begin_s // step_s
    last_step = (end_s - 1) // step_s  # that of its last second
    pieces_per_span = np.where(end_s > begin_s, last_step - first_step + 1, 0)

    span = np.repeat(np.arange(len(begin_s)), pieces_per_span)
    step = ranges(first_step, pieces_per_span)
    return Pieces(span, step, np.maximum(begin_s[span], step * step_s), np.minimum(end_s[span], (step + 1) * step_s))


class Spells:
    """The time of each group of spans, cut wherever one of them begins or ends. In a *spell*, nothing changes.

    Spells are sorted by group and then by time. Each group's last one is empty, and lasts no time.

    Attributes
    ----------
    group, begin_s, end_s
        For each spell.
    first, stop
        For each span: its first spell, and the one after its last.
    """

    def __init__(self, group: np.ndarray, begin_s: np.ndarray, end_s: np.ndarray) -> None:
        event_group = np.concatenate([group, group])
        event_s = np.concatenate([begin_s, end_s])
        order = np.lexsort((event_s, event_group))
        opens_a_spell = first_of_each(event_group[order]) | first_of_each(event_s[order])
        spell_of_event = np.empty(len(order), int)
        spell_of_event[order] = np.cumsum(opens_a_spell) - 1
        self.first = spell_of_event[: len(group)]
        self.stop = spell_of_event[len(group) :]

        self.group = event_group[order[opens_a_spell]]
        self.begin_s = event_s[order[opens_a_spell]]
        self.end_s = self.begin_s.copy()
        has_next = np.flatnonzero(self.group[1:] == self.group[:-1])
        self.end_s[has_next] = self.begin_s[has_next + 1]

    def __len__(self) -> int:
        return len(self.group)

    def total(self, values: np.ndarray) -> np.ndarray:
        """For each spell, the sum of the values of the spans that cover it."""
        return np.cumsum(sum_by(self.first, values, len(self)) - sum_by(self.stop, values, len(self)))

    def members(self, spell: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For sorted spells, which may repeat: pairs of a position among them and a span that covers that spell."""
        first = np.searchsorted(spell, self.first)
        covered = np.searchsorted(spell, self.stop) - first
        return ranges(first, covered), np.repeat(np.arange(len(first)), covered)
