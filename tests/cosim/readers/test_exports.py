"""Files as publishers and spreadsheets write them. The fixtures are our own, in their forms."""

import gzip
import json
import warnings

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim import rawfiles as limits
from cosim.readers.sniffing.sheet import MAX_ROWS
from tests.support.cases import SHARED, needs_shared

BERLIN = "Europe/Berlin"
ARRIVE, DEPART = pd.Timestamp("2024-01-17 21:30", tz=BERLIN), pd.Timestamp("2024-01-18 06:15", tz=BERLIN)


def written(tmp_path, text, name="file.csv"):
    (tmp_path / name).write_text(text.replace(" ¶ ", "\n"), "utf-8")
    return tmp_path / name


@pytest.mark.parametrize(
    "text",
    [
        "Ladebeginn;Ladeende;Energiemenge (kWh);Ladepunkt ¶ 17.01.24 21:30 Uhr;18.01.24 06:15 Uhr;12,5;A1",
        "Date de début;Date de fin;Énergie (Wh);Borne ¶ 17/01/2024 21h30;18/01/2024 06h15;12 500;B",
        "Start;Ende;kWh ¶ 17.01.2024 21:30;18.01.2024 06:15;12,500",
        "chargePointId,startTime,stopTime,meterStart (Wh),meterStop (Wh) ¶ A,2024-01-17 21:30,2024-01-18 "
        "06:15,1000,13500",
        "Start,Duration (mm:ss),kiloWattHours ¶ 2024-01-17 21:30,525:00,12.5",
        "Start,Duration,kWh ¶ 2024-01-17 21:30,8h 45m,12.5",
        "Start,Duration,kWh ¶ 2024-01-17 21:30,PT8H45M,12.5",
        "Export; all times in UTC ¶ Start;End;kWh ¶ 2024-01-17 20:30;2024-01-18 05:15;12,5",
        "Start,End,kWh ¶ 2024-01-17 14:30 CST,2024-01-17 23:15 CST,12.5",
        "Starttijd,Eindtijd,Verbruik kWh ¶ 17-01-2024 21:30,18-01-2024 06:15,12.5",
        "Starttid;Sluttid;Forbrug ¶ 17.01.2024 21.30.00;18.01.2024 06.15.00;12,50 kWh",
        "Fecha inicio,Fecha fin,Energía (kWh) ¶ 17 de enero de 2024 21:30,18 de enero de 2024 6:15,12.5",
        "Inizio;Fine;Energia [MWh] ¶ 17-gen-2024 21:30;18-gen-2024 06:15;0,0125",
        'SESSION START,SESSION END,ENERGY KWH ¶ "Jan 17, 2024 9:30 PM","Jan 18, 2024 6:15 a.m.",12.5',
        "Start Date,Start Time,End Date,End Time,kWh ¶ 2024-01-17T00:00:00,21:30,2024-01-18T00:00:00,06:15,12.5",
        "Datum;Von;Bis;kWh ¶ Mi, 17.01.2024;21:30;06:15;12,5",
        "Start,Duration (hh:mm:ss),Energy (kWh),Cost per kWh ¶ 2024-01-17 21:30,8:45:00,12.5,0.3",
        "start,duration (min),kwh ¶ 20240117T213000,525,12.5",
        "start_time,end_time,energy_kwh ¶ 1705523400,1705554900000,12.5",
        "Start;Ende;kWh ¶ 45308,8958333333;45309,2604166667;12,5",
        "Start (UTC),End (UTC),kWh ¶ 2024-01-17 20:30,2024-01-18 05:15,12.5",
        "Start,End,Time Zone,kWh ¶ 1/17/2024 12:30,1/17/2024 21:15,PST,12.5",
        "Start,End,timezone,kWh ¶ 2024-01-17 22:30,2024-01-18 07:15,Europe/Helsinki,12.5",
        "Start,Start Time Zone,End,kWh ¶ 2024/01/17 20:30:00+00,MST,2024/01/18 05:15:00+00,12.5",
        'start,end,kwh ¶ "Wed, 17 Jan 2024 20:30:00 GMT",2024-01-18T06:15+01:00[Europe/Berlin],12.5',
        "Plug in,Charge start,Charge end,Plug out,kWh ¶ 2024-01-17 21:30,2024-01-17 23:00,2024-01-18 "
        "01:00,2024-01-18 06:15,12.5",
        "sep=; ¶ Report;Depot 7 ¶ From;01.01.2024 ¶  ¶ Start;End;Energy ¶ ;;kWh ¶ 17.01.2024 21:30;18.01.2024 "
        "06:15;12,5 ¶ Summe;;12,5",
        "start|end|kwh ¶ 2024-01-17 21:30|2024-01-18 06:15|12.5 ¶ start|end|kwh ¶ Exported by somebody",
        '{"data": {"sessions": [{"startedAt": "2024-01-17T20:30:00Z", "stoppedAt": '
        '"2024-01-18T05:15:00Z", "energyWh": 12500}]}}',
    ],
)
def test_a_log_reads_the_same_in_any_usual_form(tmp_path, text):
    sessions = cosim.read_sessions(written(tmp_path, text), timezone=BERLIN)
    assert sessions[["arrive", "depart", "energy_kwh"]].to_numpy().tolist() == [[ARRIVE, DEPART, pytest.approx(12.5)]]


HOURS = "2024-01-17 00:00,50 ¶ 2024-01-17 01:00,-1200.5"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Time,Price (¢/kWh) ¶ 20240117:0000,5 ¶ 20240117:0100,-120.05", {}),
        ("Time,PTID,LBMP ($/MWHr) ¶ 2024-01-17 00:00,7,50 ¶ 2024-01-17 01:00,7,-1200.5", {}),
        ("Date;Hours;Oslo EUR/MWh ¶ 17-01-2024;00 - 01;50 ¶ 17-01-2024;01 - 02;-1200,5", {}),
        (
            '{"days": [{"end_date": "2024-01-18T00:00+01:00", "values": [{"start_date": '
            '"2024-01-16T23:00Z", "price": 50},'
            ' {"start_date": "2024-01-17T00:00Z", "price": -1200.5}]}]}',
            {"unit": "EUR/MWh"},
        ),
        (HOURS, {"unit": "EUR/MWh"}),
        (f"Prices in EUR/MWh ¶ when,DK2 ¶ {HOURS}", {}),
        ("time,ct/kWh ¶ 2024-01-17 01:00,-120.05 ¶ 2024-01-17,5 ¶ 2024-01-17,5 ¶ Average,3", {}),
        ("Datum;von;bis;Preis (€/MWh) ¶ 17.01.2024;00:00;01:00;50 ¶ 17.01.2024;01:00;02:00;-1.200,5", {}),
        ("Date,Hours,EUR/MWh ¶ 17/01/2024,00:00 - 01:00,€50 ¶ 17/01/2024,01:00 - 02:00,-€1200.5", {}),
        ("Data;Ora;EUR/MWh ¶ 20240117;1;50 ¶ 20240117;2;-1200,5", {"stamps": "end"}),
        ("Hour ending,$/MWh ¶ 2024-01-17 01:00,50 ¶ 2024-01-17 02:00,-1200.5", {}),
        (
            "MTU (UTC),Price [EUR/MWh],Intraday [EUR/MWh] ¶ 16.01.2024 23:00 - 17.01.2024 00:00,50,n/e ¶ "
            "17.01.2024 00:00 - 17.01.2024 01:00,-1200.5,",
            {},
        ),
        (
            "Date (GMT+2),Solar,Auction ¶ ,Power (MW),Price (EUR/MWh) ¶ 2024-01-17 01:00,9,50 ¶ 2024-01-17 "
            "02:00,9,-1200.5",
            {},
        ),
        (
            "HourUTC;HourDK;Area;PriceDKK;PriceEUR ¶ 2024-01-17 00:00;2024-01-17 01:00;A;1;2 ¶ 2024-01-17 "
            "00:00;2024-01-17 01:00;B;1;-1200,5"
            " ¶ 2024-01-16 23:00;2024-01-17 00:00;A;1;2 ¶ 2024-01-16 23:00;2024-01-17 00:00;B;1;50",
            {"unit": "EUR/MWh", "where": {"area": "b"}},
        ),
        ('{"unix_seconds": [1705446000, 1705449600], "price": [50, -1200.5], "unit": "EUR / MWh"}', {}),
        (
            '{"from": "2024-01-16T23:00Z", "EUR_per_kWh": 0.05} ¶ {"from": "2024-01-17T00:00Z", "EUR_per_kWh": '
            "-1.2005}",
            {},
        ),
    ],
)
def test_prices_read_the_same_in_any_usual_form(tmp_path, text, options):
    prices = cosim.read_prices(written(tmp_path, text), timezone=BERLIN, **options)
    assert prices.index.tolist() == pd.date_range("2024-01-17", periods=2, freq="h", tz=BERLIN).tolist()
    assert prices.tolist() == pytest.approx([0.05, -1.2005])


@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27"])
@pytest.mark.parametrize("form", ["starts", "ends", "newest first", "numbered", "marked"])
def test_both_clock_changes_in_any_form(tmp_path, day, form):
    starts = pd.date_range(day, pd.Timestamp(day) + pd.Timedelta(days=2), freq="h", tz=BERLIN, inclusive="left")
    wall = starts.tz_localize(None)
    time = {
        "ends": {"time": wall + pd.Timedelta(hours=1)},
        "numbered": {"date": wall.date, "hour": pd.Series(wall.date).groupby(wall.date).cumcount() + 1},
        "marked": {"MTU": starts.strftime("%d/%m/%Y %H:%M (%Z) - %d/%m/%Y %H:59")},
    }.get(form, {"time": wall})
    table = pd.DataFrame(time | {"EUR/kWh": range(len(starts))})
    table[:: -1 if form == "newest first" else 1].to_csv(tmp_path / "p.csv", index=False)
    prices = cosim.read_prices(tmp_path / "p.csv", BERLIN, dayfirst=True)
    assert prices.to_dict() == dict(zip(starts.tz_convert("UTC"), range(len(starts)), strict=True))


@pytest.mark.parametrize("seed", range(40))
def test_a_random_log_survives_any_way_of_saving_it(tmp_path, seed):
    rng = np.random.default_rng(seed)
    arrive = pd.Timestamp("2024-05-20") + pd.to_timedelta(rng.integers(0, 60_000, 25), unit="min")
    truth = pd.DataFrame({"vehicle": rng.choice(["Zoë", 'a, "b"; c', "007"], 25), "arrive": arrive})
    truth = truth.assign(
        depart=arrive + pd.to_timedelta(rng.integers(1, 2000, 25), unit="min"),
        energy_kwh=rng.uniform(0, 90, 25).round(2),
    )
    spelling = rng.choice(
        [
            "%Y-%m-%dT%H:%M:%S",
            "%d.%m.%Y %H:%M",
            "%m/%d/%y %I:%M %p",
            "%d/%m/%Y %H:%M:%S",
            "%d %b %Y, %H:%M",
            "%A, %B %d, %Y %H:%M",
        ]
    )
    encoding, path = str(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])), tmp_path / "log"
    form = {
        "sep": str(rng.choice([*",;\t|"])),
        "decimal": str(rng.choice([*".,"])),
        "lineterminator": str(rng.choice(["\n", "\r\n", "\r"])),
    }
    [
        lambda: truth.to_csv(path, index=False, date_format=str(spelling), encoding=encoding, **form),
        lambda: path.write_bytes(gzip.compress(truth.to_csv(date_format=str(spelling), **form).encode())),
        lambda: (
            truth.to_excel(path.with_suffix(".xlsx"), startrow=2, startcol=1) or path.with_suffix(".xlsx").rename(path)
        ),
        lambda: truth.set_index("arrive").to_parquet(path),
        lambda: truth.to_json(
            path, orient=rng.choice(["records", "split", "columns"]), date_format=rng.choice(["iso", "epoch"])
        ),
    ][max(seed % 8 - 3, 0)]()
    read = cosim.read_sessions(path, encoding=encoding if encoding == "cp1252" and seed % 8 < 4 else None)
    assert read.vehicle.tolist() == truth.vehicle.tolist()
    assert read.energy_kwh.tolist() == pytest.approx(truth.energy_kwh.tolist())
    for name in ("arrive", "depart"):
        assert read[name].dt.tz_localize(None).tolist() == truth[name].tolist()


SWAPPED = (
    "start,end,kwh ¶ 2018-02-03 23:50,2018-03-03 06:00,9 ¶ 2018-02-28 22:00,2018-01-03 01:00,8 ¶ 2018-02-27 "
    "08:00,2018-02-27 09:00,7"
)


@pytest.mark.parametrize(
    ("text", "message", "setting"),
    [
        ("start,end,energy ¶ 2024-01-17 08:00,2024-01-17 12:00,9000", 'unit = "Wh"', {"unit": "Wh"}),
        ("start,end,kwh ¶ 02/03/2024 08:00,02/03/2024 12:00,9", "dayfirst", {"dayfirst": True}),
        (
            "start,end,AC kWh,DC kWh ¶ 2024-01-17 08:00,2024-01-17 12:00,9,8",
            "columns.energy_kwh",
            {"columns": {"energy_kwh": "AC"}},
        ),
        (
            "t0,t1,kwh ¶ 2024-01-17 08:00,2024-01-17 12:00,9",
            "columns.arrive",
            {"columns": {"arrive": "t0", "depart": "t1"}},
        ),
        (
            "start,end,kwh ¶ 24-01-15 08:00,24-01-15 09:00,9 ¶ 24-01-16 23:00,24-01-17 02:00,9",
            "yearfirst",
            {"yearfirst": True},
        ),
        (SWAPPED, "swap_day_month", {"swap_day_month": True}),
    ],
)
def test_an_ambiguous_log_names_the_setting_that_settles_it(tmp_path, text, message, setting):
    with pytest.raises(cosim.InputError, match=message):
        cosim.read_sessions(written(tmp_path, text))
    sessions = cosim.read_sessions(tmp_path / "file.csv", **setting)
    assert sessions.energy_kwh.iloc[0] == 9
    assert (sessions.depart - sessions.arrive).between(pd.Timedelta(0), pd.Timedelta(hours=7)).all()


def test_two_zones_in_one_file_and_two_sheets_need_a_choice(tmp_path):
    path = written(
        tmp_path,
        "time,zone,EUR/kWh ¶ 2024-01-17 00:00,A,1 ¶ 2024-01-17 00:00,B,2 ¶ 2024-01-17 01:00,A,3 ¶ 2024-01-17 01:00,B,3",
    )
    with pytest.raises(cosim.InputError, match=r"a series for each zone: A, B.*prices\.where"):
        cosim.read_prices(path)
    assert cosim.read_prices(path, column="B").tolist() == [2, 3]
    with pd.ExcelWriter(tmp_path / "two.xlsx") as book:
        for name in "AB":
            pd.read_csv(path).query(f"zone == '{name}'").to_excel(book, sheet_name=name, index=False)
    with pytest.raises(cosim.InputError, match=r"prices\.sheet to one of: A, B"):
        cosim.read_prices(tmp_path / "two.xlsx")
    assert cosim.read_prices(tmp_path / "two.xlsx", sheet="b").tolist() == [2, 3]


def test_unusable_rows_are_counted_by_reason_until_there_are_too_many(command, tmp_path):
    good, bad = (
        "2024-01-17 08:00,2024-01-17 12:00,9",
        [
            "2024-02-30 08:00,2024-03-01 09:00,1",
            "2024-01-17 08:00,2024-01-17 07:00,1",
            "2024-01-17 08:00,2024-01-17 09:00,N/A",
        ],
    )
    written(tmp_path, " ¶ ".join(["start,end,kwh", *bad, *[good] * 97]))
    keys = ["site", "--set", "fleet.source=file.csv", "--set", "days=1", "-c", "eager"]
    assert "left out 1 of 100 rows: start is not a real date (row 2)" in command("check", *keys)[2]
    assert command("run", *keys, "--out", "out")[0] == 0
    left_out = json.loads((tmp_path / "out/summary.json").read_text())["unusable_rows"]
    assert sorted((entry["rows"], entry["cause"]) for entry in left_out)[1:] == [
        ([3], "end is before the session's arrival"),
        ([4], "kwh is empty"),
    ]
    written(tmp_path, " ¶ ".join(["start,end,kwh", *bad, *[good] * 7]))
    status, _, err = command("check", *keys)
    assert (status, "3 of 10 rows cannot be used" in err, "fleet.max_unusable = 0.31" in err) == (2, True, True)
    assert "7 sessions" in command("check", *keys, "--set", "fleet.max_unusable=0.31")[1]


def test_acn_gives_what_the_driver_declared_at_plug_in(tmp_path):
    item = {
        "connectionTime": "Wed, 17 Jan 2024 16:00:00 GMT",
        "disconnectTime": "Wed, 17 Jan 2024 22:00:00 GMT",
        "doneChargingTime": None,
    }
    item |= {
        "kWhDelivered": 6.5,
        "stationID": "s1",
        "timezone": "America/Los_Angeles",
        "userID": None,
        "userInputs": None,
    }
    inputs = [
        {"kWhRequested": kwh, "milesRequested": 9, "requestedDeparture": f"Wed, 17 Jan 2024 {hour}:00:00 GMT"}
        for kwh, hour in ((8, 23), (5, 20))
    ]
    path = written(
        tmp_path, json.dumps({"_meta": {"site": "x"}, "_items": [item, item | {"userID": 7, "userInputs": inputs}]})
    )
    first, second = (row for _, row in cosim.read_sessions(path).iterrows())
    assert pd.isna(first.declared_depart)
    assert (second.vehicle, second.declared_kwh, second.declared_depart) == ("7", 8, pd.Timestamp("2024-01-17 23:00Z"))


def test_simbev_events_become_trips_with_their_plugs_and_battery(tmp_path):
    header = ",timestamp,event_start,event_time,location,soc_start,soc_end,energy,station_charging_capacity ¶ "
    rows = (
        "0,2024-01-17 00:00:00,0,28,home,0.5,0.5,0,0 ¶ 1,2024-01-17 07:00:00,28,2,driving,0.5,0.4,-6,0 ¶ "
        "2,2024-01-17 07:30:00,30,9,work,0.4,0.6,12,50"
    )
    for name in ("a", "b"):
        written(tmp_path, header + rows, f"{name}_events.csv")
    (tmp_path / "scenario.toml").write_text('[fleet]\nsource = "."')
    result = cosim.run(tmp_path / "scenario.toml", "eager")
    assert result.vehicles.usable_kwh.to_dict() == pytest.approx({"a": 42, "b": 42})
    assert result.stopovers[["rating_kw", "trip_kwh", "arrive_kwh"]][:2].to_numpy().tolist() == [
        [0, 6, 18],
        [50, 0, 12],
    ]


@pytest.mark.parametrize(
    "content",
    [
        b"PK\x03\x04junk",
        b"PAR1junk",
        b"\x1f\x8bjunk",
        b'{"a": [',
        b"\xd0\xcf\x11\xe0",
        b'a,b\n"1,2\n3,4\n5,6\n',
        b"[[]]",
        b'{"a": 1}',
    ],
)
def test_a_broken_file_is_an_input_error(tmp_path, content):
    (tmp_path / "f").write_bytes(content)
    for read in (cosim.read_sessions, cosim.read_prices):
        with pytest.raises(cosim.InputError, match=r"/f[:,]"):
            read(tmp_path / "f")


def test_a_file_beyond_the_limits_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    (tmp_path / "long.csv").write_text("\n" * (MAX_ROWS + 1))
    for name, message in (("big.csv", "more than 500 MB"), ("long.csv", "more than 5,000,000 rows")):
        with pytest.raises(cosim.InputError, match=message):
            cosim.read_sessions(tmp_path / name)


@needs_shared
@pytest.mark.parametrize(
    ("name", "options", "rows", "energy_kwh", "left_out"),
    [
        ("acn_office001.json", {}, 1481, 25_099.697, 0),
        ("boulder.csv", {}, 4999, 34_293.868, 1),
        ("uk_dft_domestic.csv", {}, 5000, 38_276.93, 0),
        ("nl_laadpaaldata.csv", {"unit": "Wh"}, 10_188, 95_507.688, 7),
        ("dundee_winter_2017_18.csv", {"swap_day_month": True}, 1250, 10_501.407, 13),
    ],
)
def test_the_real_logs(name, options, rows, energy_kwh, left_out):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        sessions = cosim.read_sessions(SHARED / "data/sessions" / name, **options)
    assert len(sessions) == rows - left_out
    assert sessions.energy_kwh.sum() == pytest.approx(energy_kwh, abs=10 * left_out + 1e-3)


@needs_shared
@pytest.mark.parametrize(
    ("name", "options", "values", "mean"),
    [
        ("entsoe_old_fr_2022.csv", {}, 8760, 275.878425),
        ("entsoe_new_fi_2024.csv", {}, 8784, 45.570274),
        ("energinet_dk1_dk2.csv", {"column": "DK2", "unit": "EUR/MWh"}, 2499, 61.053777),
        ("energycharts_si_2025.csv", {}, 11_163, 105.141442),
    ],
)
def test_the_real_prices(name, options, values, mean):
    prices = cosim.read_prices(SHARED / "data/prices" / name, "Europe/Helsinki", **options)
    assert (len(prices), 1000 * prices.mean()) == (values, pytest.approx(mean))
    assert prices.index.to_series().diff().max() == pd.Timedelta(hours=1)


def test_settlement_periods_are_half_hours(tmp_path):
    rows = [f"17/01/2024,{period},{period}" for period in range(1, 49)]
    prices = cosim.read_prices(
        written(tmp_path, " ¶ ".join(["Settlement Date,Settlement Period,Price (£/kWh)", *rows]))
    )
    assert prices["2024-01-17 11:30Z"] == 24


def test_money_that_is_not_known_is_not_taken_for_whole_units(tmp_path):
    with pytest.raises(cosim.InputError, match="gives no unit"):
        cosim.read_prices(written(tmp_path, "time,Price (stotinki/kWh) ¶ 2024-01-17 00:00,8"))
