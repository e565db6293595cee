"""What the limits leave, for heuristics that give out power a vehicle or a step at a time."""

import numpy as np

from cosim.interface.cuts import Cuts
from cosim.interface.limits import limits_besides_site
from cosim.interface.view import View
from cosim.optimisation.in_turn import served_in_turn


class Leftover:
    """The `limits_besides_site` of one view, for plans that only charge. It is false if there is none."""

    def __init__(self, view: View) -> None:
        limits = limits_besides_site(view)
        self._steps = len(view.price)
        self._weights = limits.matrix
        if limits:
            self._weights = limits.matrix.maximum(0).tocsc()
            self._weights.eliminate_zeros()  # older versions of SciPy keep them
        self.limit_kw = limits.limit_kw

    def __bool__(self) -> bool:
        return bool(len(self.limit_kw))

    def load_kw(self, row: int, power_kw: np.ndarray) -> np.ndarray:
        """What one vehicle's power in each step puts on each limit."""
        return self._weights[:, row * self._steps : (row + 1) * self._steps] @ power_kw

    def most_kw(self, row: int, left_kw: np.ndarray) -> np.ndarray:
        """For each step, the most that one vehicle can draw within what is left of each limit."""
        weights = self._weights[:, row * self._steps : (row + 1) * self._steps].tocoo()
        most_kw = np.full(self._steps, np.inf)
        np.minimum.at(most_kw, weights.col, np.maximum(left_kw[weights.row], 0) / weights.data)
        return most_kw

    def served_kw(self, rows: np.ndarray, step: int, claim_kw: np.ndarray) -> np.ndarray:
        """What each of these claims of vehicles gets in one step, if they are served in their order."""
        return served_in_turn(claim_kw, Cuts(self._weights[:, rows * self._steps + step], self.limit_kw))
