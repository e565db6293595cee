import pandas as pd

import cosim
from tests.support.cases import feeder, write_case


def test_a_hand_solved_feeder(command, tmp_path):
    """Line 1 has 46 of its 50 kVA free. A car needs 11 kWh in 3 hours, at 11 kW: 4 fit at once, 12 in turn."""
    net = feeder([500, 50], [1, 4], length_km=0.01)
    path = write_case(tmp_path, sessions=[(0, 3, 11, 2)], prices=[0.3, 0.1, 0.2], net=net, step_minutes=60)
    status, out, _ = command("hosting", path, "--seeds", "1", "--out", "out", "--workers", "1")
    capacity, weak = pd.read_csv("out/hosting.csv"), pd.read_csv("out/weak_points.csv")
    assert status == 0
    assert capacity[["controller", "vehicles", "limited_by"]].to_numpy().tolist() == [
        ["eager", 4, "overload"],
        ["price", 4, "overload"],
        ["netflow-ac", 12, "unmet energy"],
    ]
    assert weak.element[weak["rank"] == 1].tolist() == ["line 1"] * 3
    assert "line 1" in out
    assert "netflow-ac hosts 12 vehicles" in (tmp_path / "out/report.html").read_text("utf-8")


def test_violations_of_the_base_load_and_tolerated_ones_do_not_count(tmp_path):
    """Line 2 is overloaded with no vehicle. One branch of three may be: then the 100 kVA line gives way, at 9 cars."""
    net = feeder([100, 50, 3], [1, 4, 5], length_km=0.01, parents=[0, 1, 0])
    path = write_case(tmp_path, sessions=[(0, 1, 11, 2)], hours=1, net=net, step_minutes=60)
    assert cosim.hosting(path, ["eager"], seeds=1, tolerate=0.34).capacity.vehicles.tolist() == [8]


def test_a_site_limit_alone_and_the_spread_over_seeds(tmp_path):
    keys = {"days": 1, "step_minutes": 60, "fleet.vehicles": 4, "fleet.initial_soc": 0.2}
    found = cosim.hosting(
        "site", ["eager", "llf"], overrides=keys, seeds=2, max_vehicles=20, out=tmp_path / "out"
    ).capacity
    assert found[["seed", "vehicles", "limited_by"]].to_numpy().tolist() == [
        [1, 5, "site limit"],  # 60 kW, and all start empty at 11 kW
        [2, 5, "site limit"],
        [1, 20, "max_vehicles"],
        [2, 20, "max_vehicles"],
    ]


def test_with_no_limit_there_is_nothing_to_find(command):
    status, _, err = command("hosting", "stochastic")
    assert (status, "nothing limits the fleet" in err) == (2, True)


def test_a_line_that_the_base_load_overloads_is_named_when_it_shuts_everyone_out(tmp_path):
    path = write_case(tmp_path, sessions=[(0, 1, 5, 2)], hours=1, net=feeder([4, 50], [3, 2]), step_minutes=60)
    found = cosim.hosting(path, ["netflow-ac"], seeds=1)
    assert (found.capacity.vehicles[0], found.weak_points.element[0], found.weak_points.base_breaks_it[0]) == (
        0,
        "line 0",
        True,
    )
