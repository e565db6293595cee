"""`cosim check`, `init` and `list`, which simulate nothing."""

from tests.support.cases import feeder, write_case


def test_check_says_what_was_understood_of_each_part(command, tmp_path):
    sessions = [(0, 1, 5, 1), (0.5, 2, 7.5, 1)]
    path = write_case(tmp_path, sessions=sessions, prices=[0.1, 0.3], net=feeder(), site={"limit_kw": 20})

    status, out, _ = command("check", path.name, "-c", "llf")

    assert status == 0
    assert out.splitlines() == [
        "Time         2024-01-17 00:00 to 2024-01-17 02:00 (UTC), 8 steps of 15 minutes",
        "Fleet        fleet.csv: 2 sessions of 12.5 kWh in all; charging at up to 11 kW",
        "Prices       prices.csv: 0.1 to 0.3 EUR per kWh, mean 0.2",
        "Site limit   20 kW",
        "Grid         grid.json: 2 buses, 1 branch; base load 3.0 kW (constant)",
        "Foresight    perfect",
        "Controllers  llf",
    ]


def test_init_writes_one_file_that_check_accepts(command, tmp_path):
    command("init", "site", "mine")

    status, out, _ = command("check", "mine/scenario.toml", "--set", "hours=6")

    assert status == 0
    assert "24 steps of 15 minutes" in out
    assert "40 vehicles" in out
    assert [path.name for path in tmp_path.rglob("*")] == ["mine", "scenario.toml"]


def test_init_never_replaces_a_file(command, tmp_path):
    (tmp_path / "scenario.toml").write_text("mine")
    status, _, _ = command("init", "bornholm")
    assert status == 2
    assert (tmp_path / "scenario.toml").read_text() == "mine"


def test_list_names_scenarios_and_controllers(command):
    _, out, _ = command("list")
    assert {"bornholm", "eager", "price", "netflow"} <= set(out.split())
