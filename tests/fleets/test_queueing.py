"""The SimPy queue against a plainly written event list."""

import math

import numpy as np
import pytest

from fleets.crowding import Crowding
from fleets.outlets import NO_CHARGER
from fleets.queueing import NEVER, Demand, PlugQueue
from tests.support.event_list import Visit, serve


class Filling:
    """Drivers who unplug after set times."""

    def __init__(self, visits):
        self.visits = visits

    def wants_plug(self, stay):
        return self.visits[stay].seconds_to_fill > 0

    def full_at_s(self, stay, plug_in_s):
        return min(plug_in_s + self.visits[stay].seconds_to_fill, NEVER)


def drawn_case(seed):
    """Forty stays within a minute, so that most events tie with others."""
    rng = np.random.default_rng(seed)
    arrive_s = rng.integers(0, 30, 40)
    demand = Demand(
        site_plugs=rng.choice([0, 1, 3, 5, 5, math.inf]),
        charger_plugs=rng.integers(1, 3, 4),
        patience_s=int(rng.choice([0, 2, 5, NEVER])),
        charger=rng.integers(NO_CHARGER, 4, 40) if rng.random() < 0.7 else np.full(40, NO_CHARGER),
        arrive_s=arrive_s,
        depart_s=arrive_s + rng.integers(0, 15, 40),
        has_rating=np.ones(40, bool),
    )
    fill_s = rng.integers(0, 8, 40).tolist() if rng.random() < 0.5 else [math.inf] * 40
    columns = (demand.arrive_s.tolist(), demand.depart_s.tolist(), demand.charger.tolist(), fill_s)
    visits = [Visit(*row) for row in zip(*columns, strict=True)]
    return demand, serve(visits, demand.site_plugs, dict(enumerate(demand.charger_plugs)), demand.patience_s)


@pytest.mark.parametrize("first_seed", [0, 100, 200])
def test_times_at_plugs_and_waits_equal_an_event_list(first_seed):
    for seed in range(first_seed, first_seed + 100):
        demand, visits = drawn_case(seed)
        queue = PlugQueue(demand)
        queue.run_through(NEVER, Filling(visits))
        times = queue.times

        assert times.plug_in_s.tolist() == [NEVER if v.plug_in is None else v.plug_in for v in visits], seed
        assert times.unplug_s.tolist() == [v.unplug or v.depart for v in visits], seed
        assert (times.waits_until_s - demand.arrive_s).tolist() == [v.waited for v in visits], seed
        assert times.turned_away.tolist() == [v.asks and v.plug_in is None for v in visits], seed


def test_an_arrival_that_is_not_crowded_gets_a_plug_at_once():
    sure = 0
    for seed in range(100):
        demand, visits = drawn_case(seed)
        for visit, is_crowded in zip(visits, Crowding(demand).is_crowded, strict=True):
            if visit.asks and not is_crowded:
                assert visit.plug_in == visit.arrive
                sure += 1
    assert sure > 500
