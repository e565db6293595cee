"""Series that are not one value to a row under a plain stamp, and files that hold another kind of series."""

import numpy as np
import pandas as pd
import pytest

import cosim

BERLIN = "Europe/Berlin"
HOURS = list(range(1, 25))


def line(*cells, separator=","):
    return separator.join(map(str, cells))


def utc_hours(first, hours, freq="h"):
    return pd.date_range(first, periods=hours, freq=freq, tz="UTC").tolist()


# ---- Stamps, zones and units ----


@pytest.mark.parametrize(
    "row",
    ["2024-05-06 Kl. {:02}-{:02}", "06.05.2024 {} - {} Uhr", "2024-05-06T{:02}", "2024-05-06,Kl. {:02}-{:02}"],
)
def test_whole_hours_need_no_minutes(write, row):
    header = "Dato,Tidspunkt" if "," in row else "Tidspunkt"
    values = [0.61, 0.58, 0.55, 0.57, 0.64]
    rows = [f"{row.format(hour, hour + 1)},{value}" for hour, value in enumerate(values)]
    prices = cosim.read_prices(write(f"{header},Pris (NOK/kWh)", *rows), "Europe/Oslo")
    assert prices.index.tolist() == utc_hours("2024-05-05 22:00", 5)
    assert prices.tolist() == values


def test_ranges_of_hours_may_begin_after_midnight_under_a_title_with_the_unit(write):
    rows = ["13-05-2024;01\N{NO-BREAK SPACE}-\N{NO-BREAK SPACE}02;51,20", "13-05-2024;02 - 03;48,10"]
    prices = cosim.read_prices(write("Prices in EUR/MWh", "Date;Hours;Zone", *rows))
    assert prices.index.tolist() == utc_hours("2024-05-13 01:00", 2)
    assert prices.tolist() == pytest.approx([0.0512, 0.0481])


def test_a_local_clock_beside_utc_is_read_only_if_it_is_the_scenarios(write):
    path = write(
        "time,local_time,power (kW)", "2024-06-03 08:00,2024-06-03 10:00,3", "2024-06-03 09:00,2024-06-03 11:00,4"
    )
    assert cosim.read_series(path, "Europe/Amsterdam").to_dict() == dict(
        zip(utc_hours("2024-06-03 08:00", 2), [3, 4], strict=True)
    )
    with pytest.raises(cosim.InputError, match=r"2 columns of times\. Set columns\.time"):
        cosim.read_series(path, "Europe/London")


@pytest.mark.parametrize("offset", ["+00:00", "+02:00"])
def test_the_row_with_a_wrong_offset_is_named(write, offset):
    rows = [f"2023-02-06T0{hour}:00{offset if hour == 3 else '+01:00'},{90 + hour}" for hour in range(8)]
    with pytest.raises(cosim.InputError, match=r"row 5: .* offset that differs from its neighbours'"):
        cosim.read_prices(write("Date (GMT+1),Price (EUR/MWh)", *rows))


@pytest.mark.parametrize(
    ("zone", "utc"),
    [("UTC+05:30", "06:30"), ("GMT +0545", "06:15"), ("UTC-3.5", "15:30"), ("UTC−05:00", "17:00"), ("+01:00", "11:00")],
)
def test_an_offset_in_the_header_keeps_its_minutes(write, zone, utc):
    power_kw = cosim.read_series(write(f"time ({zone}),kW", "2024-01-17 12:00,1", "2024-01-17 13:00,2"), BERLIN)
    assert power_kw.index[0] == pd.Timestamp(f"2024-01-17 {utc}Z")


@pytest.mark.parametrize(
    ("header", "per_kwh"),
    [
        *[(name, 0.05) for name in ("P (EUR/MWh)", "Zone C (EUR/MWh)", "GR EUR/MWh", "CT ($/MWh)", "zone_c_eur_mwh")],
        *[(name, 50) for name in ("P (EUR/kWh)", "Zone C €/kWh")],
        *[(name, 0.5) for name in ("p/kWh", "Zone C (c/kWh)", "c€/kWh", "EUR c/kWh", "EURct/kWh", "Rate (p) per kWh")],
    ],
)
def test_a_letter_is_a_coin_only_within_the_unit(write, header, per_kwh):
    assert cosim.read_prices(write(f"time,{header}", "2024-01-17 12:00,50")).tolist() == pytest.approx([per_kwh])


# ---- The wrong kind of series ----


@pytest.mark.parametrize("header", ["Price (EUR/MWh)", "DK2 [€/MWh]", "ct/kWh", "spot_eur_per_mwh", "Preis"])
def test_prices_are_not_read_as_power(write, header):
    with pytest.raises(cosim.InputError, match="holds prices, not power"):
        cosim.read_series(write(f"time,{header}", "2024-01-17 12:00,50"))


@pytest.mark.parametrize(
    "header", ["P (kWh)", "Tariff 1 (kWh)", "Energie / kWh", "Price-responsive load (kW)", "CAD (kWh)"]
)
def test_a_load_may_have_a_name_that_sounds_like_money(write, header):
    assert cosim.read_series(write(f"time,{header}", "2024-01-17 12:00,50")).tolist() == [50]


@pytest.mark.parametrize(("header", "unit", "held"), [("Load (kW)", "EUR/MWh", "power"), ("Use (kWh)", None, "energy")])
def test_power_is_not_read_as_prices(write, header, unit, held):
    with pytest.raises(cosim.InputError, match=f"holds {held}, not prices"):
        cosim.read_prices(write(f"time,{header}", "2024-01-17 12:00,50"), unit=unit)


# ---- A column for each hour ----


def market_report(write, title):
    zone = line("Zone price (EUR/MWh)", *(f"{40 + hour},50" for hour in HOURS), "", separator=";")
    other = line("Other price (EUR/MWh)", *(f"{40 + hour},25" for hour in HOURS), "", separator=";")
    return write(title, "", line("", *HOURS, "", separator=";"), zone, other)


@pytest.mark.parametrize(
    "title", ["Market report;;13/05/2024;Price (EUR/MWh);;", "Made 12/05/2024 - 13:16;13 May 2024"]
)
def test_a_row_for_each_series_takes_the_date_of_the_title(write, title):
    path = market_report(write, title)
    with pytest.raises(cosim.InputError, match=r"(?s)a row for each of 2 series\. Set column.*Other price"):
        cosim.read_prices(path)
    prices = cosim.read_prices(path, "Europe/Madrid", column="zone")
    assert prices.index.tolist() == utc_hours("2024-05-12 22:00", 24)
    assert prices.tolist() == pytest.approx(np.arange(41.5, 65) / 1000)
    assert prices.attrs["currency"] == "EUR"


@pytest.mark.parametrize("title", ["Market report", "From 13/05/2024 to 14/05/2024"])
def test_hours_with_no_certain_date_are_refused(write, title):
    with pytest.raises(cosim.InputError, match="a column for each hour, but none of dates"):
        cosim.read_prices(market_report(write, title), column="zone")


def clocks(first, periods, freq):
    return pd.date_range(f"2024-01-17 {first}", periods=periods, freq=freq).strftime("%H:%M").tolist()


DAY_HEADERS = {
    "from 1": HOURS,
    "with a point": [f"{hour}.0" for hour in HOURS],
    "from 0": list(range(24)),
    "hours ending": [f"HE{hour:02}" for hour in HOURS],
    "ranges": [f"{hour - 1:02}-{hour:02}" for hour in HOURS],
    "periods": list(range(1, 49)),
    "ends of half hours": clocks("00:30", 48, "30min"),
    "starts of quarters": clocks("00:00", 96, "15min"),
}


@pytest.mark.parametrize("form", DAY_HEADERS)
def test_a_row_for_each_day_gives_power_for_each_interval(write, form):
    per_day = len(DAY_HEADERS[form])
    energy_kwh = 100 + np.arange(2 * per_day)
    first, second = energy_kwh.reshape(2, per_day)
    rows = [line(7, "18.01.2024", *second, second.sum()), line(7, "17.01.2024", *first, first.sum())]
    power_kw = cosim.read_series(
        write("Consumption in kWh", line("Meter", "Date", *DAY_HEADERS[form], "Total"), *rows), BERLIN
    )
    assert power_kw.index.tolist() == utc_hours("2024-01-16 23:00", 2 * per_day, f"{24 * 60 // per_day}min")
    assert power_kw.tolist() == pytest.approx(energy_kwh * per_day / 24)


SHORT_DAY = list(range(101, 124))
LONG_DAY = list(range(101, 126))
CLOCK_CHANGES = {
    "spring, counted on": ("2024-03-31", [*HOURS, 25], [*SHORT_DAY, "", ""]),
    "spring, with an empty hour": ("2024-03-31", HOURS, [101, 102, "", *SHORT_DAY[2:]]),
    "spring, with a zero": ("2024-03-31", HOURS, [101, 102, 0, *SHORT_DAY[2:]]),
    "spring, with no such column": ("2024-03-31", [1, 2, *HOURS[3:]], SHORT_DAY),
    "spring, beside autumn's column": (
        "2024-03-31",
        [1, 2, "3A", "3B", *HOURS[3:]],
        [101, 102, "", "", *SHORT_DAY[2:]],
    ),
    "autumn, counted on": ("2024-10-27", [*HOURS, 25], LONG_DAY),
    "autumn, with a and b": ("2024-10-27", [1, 2, "3A", "3B", *HOURS[3:]], LONG_DAY),
    "autumn, with a clock twice": ("2024-10-27", [*clocks("00:00", 3, "h"), *clocks("02:00", 22, "h")], LONG_DAY),
    "autumn, with the repeat last": ("2024-10-27", [*HOURS, "3B"], [*LONG_DAY[:3], *LONG_DAY[4:], 104]),
}


@pytest.mark.parametrize("form", CLOCK_CHANGES)
def test_the_day_of_a_clock_change_keeps_each_value_in_its_hour(write, form):
    date, headers, cells = CLOCK_CHANGES[form]
    power_kw = cosim.read_series(write(line("date", *headers), line(date, *cells)), BERLIN, unit="kW")
    expected_kw, midnight = (SHORT_DAY, "2024-03-30 23:00") if "spring" in form else (LONG_DAY, "2024-10-26 22:00")
    assert power_kw.tolist() == expected_kw
    assert power_kw.index.tolist() == utc_hours(midnight, len(expected_kw))


def test_a_long_day_with_24_columns_lacks_its_repeated_hour(write):
    power_kw = cosim.read_series(write(line("date", *HOURS), line("2024-10-27", *LONG_DAY[:24])), BERLIN, unit="kW")
    hours = utc_hours("2024-10-26 22:00", 25)
    assert power_kw.index.tolist() == hours[:3] + hours[4:]


@pytest.mark.parametrize(("date", "hours", "zone"), [("2024-03-31", 24, BERLIN), ("2024-10-27", 25, "UTC")])
def test_a_value_in_an_hour_that_the_day_lacks_shows_the_wrong_zone(write, date, hours, zone):
    path = write(line("date", *range(1, hours + 1)), line(date, *LONG_DAY[:hours]))
    with pytest.raises(cosim.InputError, match=f"row 2: .*{date} has no such hour in {zone}. Set timezone"):
        cosim.read_series(path, zone, unit="kW")


def test_an_unusable_cell_is_named_by_its_row_and_column(write):
    path = write(line("date", *(f"H{hour}" for hour in HOURS)), line("2024-01-17", 5, "lots", *[5] * 22))
    with pytest.warns(UserWarning, match=r"is not a number \(row 2 \(H2\)\)"):
        assert len(cosim.read_series(path, unit="kW")) == 23


def test_numbered_meters_beside_a_stamp_are_not_hours(write):
    path = write(line("time", *(f"P{number}" for number in HOURS)), line("2024-01-17 08:00", *LONG_DAY[:24]))
    assert cosim.read_series(path, column="P24", unit="kW").tolist() == [124]


# ---- A row for each connector ----

CONNECTORS = ["time,station,connector,power (kW)"] + [
    f"2024-01-17 0{hour}:00,{station},{connector},{power_kw}"
    for hour, powers_kw in enumerate([(0, 0, 0), (11, 11, 4), (7, 0, 0)])
    for (station, connector), power_kw in zip([("A", 1), ("A", 2), ("B", 1)], powers_kw, strict=True)
]


def test_connectors_are_refused_with_the_keys_that_choose_one_or_add_them_up(write):
    path = write(*CONNECTORS)
    advice = (
        r'where = \{"station" = "A", "connector" = "1"\}, or add them up with sum_over = \["station", "connector"\]'
    )
    with pytest.raises(cosim.InputError, match=advice):
        cosim.read_series(path)
    assert cosim.read_series(path, where={"station": "A", "connector": "1"}).tolist() == [0, 11, 7]
    assert cosim.read_series(path, sum_over=["station", "connector"]).tolist() == [0, 26, 7]


def test_connectors_that_draw_the_same_are_not_taken_for_copies(write):
    path = write("time,connector,kW", *(f"2024-01-17 0{hour}:00,{plug},11" for hour in (0, 1) for plug in (1, 2)))
    with pytest.raises(cosim.InputError, match="a series for each connector"):
        cosim.read_series(path)


def test_a_gap_in_one_meter_is_a_gap_in_the_sum_until_that_meter_is_filled(write):
    rows = [f"2024-01-17 0{hour}:00,a,{hour}" for hour in range(4)]
    path = write(
        "time,meter,kW",
        *rows,
        "2024-01-17 00:00,b,10",
        "2024-01-17 01:00,b,20",
        "2024-01-17 02:00,b,",
        "2024-01-17 03:00,b,40",
    )
    assert cosim.read_series(path, sum_over="meter").tolist() == [10, 21, 43]
    with pytest.warns(UserWarning, match="filled 1 gap with zero, in the series of b"):
        assert cosim.read_series(path, sum_over="meter", gaps="zero").tolist() == [10, 21, 2, 43]


# ---- As tools rewrite a file ----


@pytest.mark.parametrize(("header", "power_kw"), [("Load (K W)", 5), ("load_k_wh", 20), ("Load (kW·h)", 20)])
def test_a_unit_that_is_written_apart_keeps_its_size(write, header, power_kw):
    path = write(f"time,{header}", ",-", "2024-01-17 00:00,5", "2024-01-17 00:15,5")
    assert cosim.read_series(path).tolist() == [power_kw] * 2


def test_a_series_with_no_rows_is_refused_as_such(write):
    with pytest.raises(cosim.InputError, match="a header, but no rows"):
        cosim.read_series(write("time,load (kW)", ""))
