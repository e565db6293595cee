"""Series of prices and of power as publishers write them. The fixtures are our own, in their forms."""

import pandas as pd
import pytest

import cosim

BERLIN = "Europe/Berlin"

# Each holds 50 and -1,200.5 a MWh, for the first two hours of 17 January 2024 by the clock in Berlin.
PRICE_FORMS = {
    "cents, and compact stamps": ["Time,Price (¢/kWh)", "20240117:0000,5", "20240117:0100,-120.05"],
    "an id beside the price": ["Time,PTID,LBMP ($/MWHr)", "2024-01-17 00:00,7,50", "2024-01-17 01:00,7,-1200.5"],
    "the unit in the title": ["Prices in EUR/MWh", "when,DK2", "2024-01-17 00:00,50", "2024-01-17 01:00,-1200.5"],
    "ranges of hours": ["Date;Hours;Oslo EUR/MWh", "17-01-2024;00 - 01;50", "17-01-2024;01 - 02;-1200,5"],
    "the hour's end": ["Hour ending,$/MWh", "2024-01-17 01:00,50", "2024-01-17 02:00,-1200.5"],
    "no order, a copy and a mean": [
        "time,ct/kWh",
        "2024-01-17 01:00,-120.05",
        "2024-01-17,5",
        "2024-01-17,5",
        "Average,3",
    ],
    "a date and two clocks": [
        "Datum;von;bis;Preis (€/MWh)",
        "17.01.2024;00:00;01:00;50",
        "17.01.2024;01:00;02:00;-1.200,5",
    ],
    "the currency in the cells": [
        "Date,Hours,EUR/MWh",
        "17/01/2024,00:00 - 01:00,€50",
        "17/01/2024,01:00 - 02:00,-€1200.5",
    ],
    "intervals, and an empty column": [
        "MTU (UTC),Price [EUR/MWh],Intraday [EUR/MWh]",
        "16.01.2024 23:00 - 17.01.2024 00:00,50,n/e",
        "17.01.2024 00:00 - 17.01.2024 01:00,-1200.5,",
    ],
    "a row of units": [
        "Date (GMT+2),Solar,Auction",
        ",Power (MW),Price (EUR/MWh)",
        "2024-01-17 01:00,9,50",
        "2024-01-17 02:00,9,-1200.5",
    ],
    "JSON columns": ['{"unix_seconds": [1705446000, 1705449600], "price": [50, -1200.5], "unit": "EUR / MWh"}'],
    "JSON lines": [
        '{"from": "2024-01-16T23:00Z", "EUR_per_kWh": 0.05}',
        '{"from": "2024-01-17T00:00Z", "EUR_per_kWh": -1.2005}',
    ],
    "no header": ["2024-01-17 00:00,50", "2024-01-17 01:00,-1200.5"],
    "numbered hours": ["Data;Ora;EUR/MWh", "20240117;1;50", "20240117;2;-1200,5"],
    "nested JSON": [
        '{"days": [{"end_date": "2024-01-18T00:00+01:00", "values": [',
        '{"start_date": "2024-01-16T23:00Z", "price": 50},',
        '{"start_date": "2024-01-17T00:00Z", "price": -1200.5}',
        "]}]}",
    ],
    "two areas and two currencies": [
        "HourUTC;HourDK;Area;PriceDKK;PriceEUR",
        "2024-01-17 00:00;2024-01-17 01:00;A;1;2",
        "2024-01-17 00:00;2024-01-17 01:00;B;1;-1200,5",
        "2024-01-16 23:00;2024-01-17 00:00;A;1;2",
        "2024-01-16 23:00;2024-01-17 00:00;B;1;50",
    ],
}
OPTIONS_NEEDED = {
    "no header": {"unit": "EUR/MWh"},
    "numbered hours": {"stamps": "end"},
    "nested JSON": {"unit": "EUR/MWh"},
    "two areas and two currencies": {"unit": "EUR/MWh", "where": {"area": "b"}},
}


# ---- Prices ----


@pytest.mark.parametrize("form", PRICE_FORMS)
def test_prices_read_the_same_in_any_usual_form(write, form):
    prices = cosim.read_prices(write(*PRICE_FORMS[form]), BERLIN, **OPTIONS_NEEDED.get(form, {}))
    assert prices.index.tolist() == [pd.Timestamp("2024-01-16 23:00Z"), pd.Timestamp("2024-01-17 00:00Z")]
    assert prices.tolist() == pytest.approx([0.05, -1.2005])


@pytest.mark.parametrize(
    ("header", "unit", "per_kwh", "currency"),
    [
        ("price (EUR/MWh)", None, 0.05, "EUR"),
        ("price_per_kwh", None, 50, ""),
        ("Preis [ct/kWh]", None, 0.5, ""),
        ("price", "DKK/MWh", 0.05, "DKK"),
    ],
)
def test_prices_come_per_kwh_with_their_currency(write, header, unit, per_kwh, currency):
    prices = cosim.read_prices(write(f"time,{header}", "2024-01-17 00:00,50"), unit=unit)
    assert prices.tolist() == pytest.approx([per_kwh])
    assert prices.attrs["currency"] == currency


def test_unknown_money_is_not_taken_for_whole_units(write):
    with pytest.raises(cosim.InputError, match="gives no unit"):
        cosim.read_prices(write("time,Price (stotinki/kWh)", "2024-01-17 00:00,8"))


def test_a_column_of_remarks_leaves_no_choice_of_prices(write):
    assert cosim.read_prices(write("time,EUR/kWh,remark", "2024-01-17 00:00,0.5,day 1")).tolist() == [0.5]


@pytest.mark.parametrize(
    ("headers", "options", "advice"),
    [
        ("a,b", {"column": "a"}, "gives no unit. Set unit"),
        ("a EUR/MWh,b", {"column": "a", "unit": "EUR/kWh"}, "contradicts"),
        ("DK1 EUR/MWh,DK2 EUR/MWh", {}, "2 columns of values. Set column"),
        ("DK1 EUR/MWh,DK2 EUR/MWh", {"column": "DK"}, '2 columns match "DK"'),
        ("DK1 EUR/MWh,DK2 EUR/MWh", {"column": "SE"}, 'no column matches "SE"'),
    ],
)
def test_unclear_prices_name_the_key_that_settles_them(write, headers, options, advice):
    with pytest.raises(cosim.InputError, match=advice):
        cosim.read_prices(write(f"time,{headers}", "2024-01-17 00:00,50,60"), **options)


def test_two_zones_in_one_column_need_a_choice(write):
    path = write(
        "time,zone,EUR/kWh",
        "2024-01-17 00:00,A,1",
        "2024-01-17 00:00,B,2",
        "2024-01-17 01:00,A,3",
        "2024-01-17 01:00,B,3",
    )
    with pytest.raises(cosim.InputError, match=r"a series for each zone: A, B.* as in where ="):
        cosim.read_prices(path)
    assert cosim.read_prices(path, column="B").tolist() == [2, 3]


# ---- Power ----


@pytest.mark.parametrize(
    ("header", "unit", "expected_kw"),
    [
        ("load (kW)", None, [2, 3]),
        ("load (MW)", None, [2000, 3000]),
        ("load", "W", [0.002, 0.003]),
        ("energy (kWh)", None, [8, 12]),  # each in a quarter of an hour
    ],
)
def test_power_and_energy_come_in_kw(write, header, unit, expected_kw):
    power_kw = cosim.read_series(write(f"time,{header}", "2024-01-17 00:00,2", "2024-01-17 00:15,3"), BERLIN, unit=unit)
    assert power_kw.index.tolist() == [pd.Timestamp("2024-01-16 23:00Z"), pd.Timestamp("2024-01-16 23:15Z")]
    assert power_kw.tolist() == pytest.approx(expected_kw)


def test_a_meters_running_total_gives_the_power_between_its_readings(write):
    path = write("time,meter (kWh)", "2024-01-17 00:00,100", "2024-01-17 00:30,102", "2024-01-17 01:00,107")
    assert cosim.read_series(path).tolist() == pytest.approx([4, 10])


def test_power_with_no_unit_is_refused(write):
    with pytest.raises(cosim.InputError, match=r'"load" gives no unit of power\. Set unit'):
        cosim.read_series(write("time,load", "2024-01-17 00:00,2"))


def test_an_empty_value_is_dropped(write):
    path = write("time,kW", "2024-01-17 00:00,2", "2024-01-17 01:00,", "2024-01-17 02:00,3")
    assert cosim.read_series(path).tolist() == [2, 3]


@pytest.mark.parametrize(("gaps", "expected_kw"), [("zero", [2, 0, 3]), ("previous", [2, 2, 3])])
def test_a_gap_is_filled_with_a_warning_if_asked(write, gaps, expected_kw):
    path = write("time,kW", "2024-01-17 00:00,2", "2024-01-17 01:00,", "2024-01-17 02:00,3")
    with pytest.warns(UserWarning, match="filled 1 gap"):
        assert cosim.read_series(path, gaps=gaps).tolist() == expected_kw


# ---- Intervals ----


def time_columns(starts, form):
    """The columns in which a publisher might write these hours."""
    clock = starts.tz_localize(None)
    if form == "ends":
        return {"time": clock + pd.Timedelta(hours=1)}
    if form == "numbered":
        dates = pd.Series(clock.date)
        return {"date": dates, "hour": dates.groupby(dates).cumcount() + 1}
    if form == "marked CET or CEST":
        return {"MTU": starts.strftime("%d/%m/%Y %H:%M (%Z) - %d/%m/%Y %H:59")}
    return {"time": clock}


@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27"], ids=["spring", "autumn"])
@pytest.mark.parametrize("form", ["starts", "ends", "newest first", "numbered", "marked CET or CEST"])
def test_every_hour_around_a_clock_change_keeps_its_value(tmp_path, day, form):
    two_days_later = pd.Timestamp(day) + pd.Timedelta(days=2)
    starts = pd.date_range(day, two_days_later, freq="h", tz=BERLIN, inclusive="left")
    values = list(range(len(starts)))
    table = pd.DataFrame(time_columns(starts, form) | {"EUR/kWh": values})
    if form == "newest first":
        table = table[::-1]
    table.to_csv(tmp_path / "prices.csv", index=False)

    prices = cosim.read_prices(tmp_path / "prices.csv", BERLIN, dayfirst=True)

    assert prices.index.tolist() == starts.tolist()
    assert prices.tolist() == values


def test_48_settlement_periods_are_half_hours(write):
    rows = [f"17/01/2024,{period},{period}" for period in range(1, 49)]
    prices = cosim.read_prices(write("Settlement Date,Settlement Period,Price (£/kWh)", *rows))
    assert prices["2024-01-17 11:30Z"] == 24
