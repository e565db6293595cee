import numpy as np
import pandas as pd
import pytest

from fleets import MarkovChain

START = pd.Timestamp("2024-01-15", tz="Europe/Berlin")
END = START + pd.Timedelta(days=14)


def known_chain():
    """Weekends and afternoons differ. Every stop lies between two trips."""
    transitions = np.zeros((2, 96, 3, 3))
    transitions[:] = [[0.5, 0.3, 0.2], [0.1, 0.9, 0], [0.2, 0, 0.8]]
    transitions[0, 48:] = [[0.2, 0.7, 0.1], [0.3, 0.7, 0], [0.05, 0, 0.95]]
    return MarkovChain(transitions)


def as_trips(states):
    """A trip for each run of driving, which ends at bus 1 if the vehicle then plugs in."""
    padded = np.pad(states.to_numpy().T, ((0, 0), (1, 1)), constant_values=2)
    change = np.diff((padded == 0).astype(int), axis=1)
    (vehicle, first), last = np.nonzero(change == 1), np.nonzero(change == -1)[1]
    depart, arrive = (states.index[0] + pd.to_timedelta(15 * slot, unit="min") for slot in (first, last))
    before, after = (np.where(padded[vehicle, slot] == 1, 1, np.nan) for slot in (first, last + 1))
    columns = {"depart": depart, "arrive": arrive, "energy_kwh": 1.0, "from_bus": before, "to_bus": after}
    return pd.DataFrame({"vehicle": vehicle} | columns)


def test_a_chain_fitted_to_trips_recovers_the_one_that_made_them():
    truth = known_chain()
    fitted = MarkovChain.fit_trips(as_trips(truth.sample_states(2000, START, END, seed=1)), START, END)
    error = np.abs(fitted.transitions - truth.transitions)
    assert error.max() < 0.05
    assert error.mean() < 0.005


def test_a_chain_fitted_to_sessions_recovers_the_chances_of_plugging_in_and_leaving():
    transitions = np.zeros((2, 96, 3, 3))
    transitions[:] = [[0, 0, 1], [0, 0.8, 0.2], [0, 0.05, 0.95]]
    transitions[:, 64:80, 2] = [0, 0.3, 0.7]
    stays = MarkovChain(transitions).sample_stays(1500, START - pd.Timedelta(days=1), END, seed=2)
    fitted, vehicles = MarkovChain.fit_sessions(stays, START, END)
    assert vehicles == 1500
    assert np.abs(fitted.transitions - transitions)[:, :, 1:].max() < 0.05


def test_sampled_arrivals_agree_with_the_stays_of_single_vehicles():
    chain, end = MarkovChain.commuting(), START + pd.Timedelta(days=1)
    by_hour = chain.sample_stays(20_000, START, end, seed=3).arrive.dt.tz_convert(START.tz).dt.hour.value_counts()
    counts = chain.sample_arrivals(100, START, end, 200, np.random.default_rng(4)).sum(axis=1)
    expected = counts.groupby(counts.index.hour).sum()
    assert (by_hour.reindex(expected.index, fill_value=0) - expected).abs().le(5 * np.sqrt(2 * expected + 1)).all()


def test_a_larger_fleet_keeps_the_stays_of_a_smaller_one():
    few, many = (MarkovChain.commuting().sample_stays(count, START, END, seed=1) for count in (3, 30))
    assert few.equals(many[many.index < 3])


def test_chances_that_do_not_sum_to_one_are_refused():
    with pytest.raises(ValueError, match="sum to 1"):
        MarkovChain(np.full((2, 96, 3, 3), 0.3))
