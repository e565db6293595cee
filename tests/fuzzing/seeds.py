"""Small tables of every kind, each of which reads as it is, and the values and headers to damage them with."""

from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta


@dataclass(frozen=True)
class Seed:
    reader: str
    text: str  # a row on each line, with bars between its cells
    keys: dict = field(default_factory=dict)

    def rows(self) -> list[list]:
        return [line.strip().split("|") for line in self.text.strip().splitlines()]


_HOURS = range(1, 25)

SEEDS = [
    Seed(
        "sessions",
        """arrive|depart|energy_kwh|vehicle|charger|bus|power_kw|declared_depart|declared_kwh
        2024-03-30 20:05|2024-03-31 06:30|18.2|leaf|A1|3|11|2024-03-31 06:00|20
        2024-03-31 08:00|2024-03-31 12:00|7.5|zoe|A2|4|22|2024-03-31 13:00|8
        2024-04-01 09:00|2024-04-01 17:00|30|leaf|A1|3|11||""",
    ),
    Seed(
        "sessions",
        """Ladevorgänge
        Datum|Startzeit|Dauer|Zählerstand Start (Wh)|Zählerstand Ende (Wh)|Ladepunkt
        26.10.2024|22:00|8:45:00|1000|12000|A1
        27.10.2024|09:30|1h 5m|12000|15500|A1
        Summe|||||""",
    ),
    Seed(
        "sessions",
        """connectionTime|disconnectTime|kWhDelivered|timezone|stationID
        Mon, 25 Mar 2019 16:24:42 GMT|Tue, 26 Mar 2019 01:32:12 GMT|6.25|America/Los_Angeles|s1
        Tue, 26 Mar 2019 16:00:00 GMT|Tue, 26 Mar 2019 20:00:00 GMT|9.5|America/Los_Angeles|s2""",
    ),
    Seed("sessions", "start|duration (min)|kWh\n1705478400|90|5\n1705564800|45|2.5"),
    Seed(
        "trips",
        """vehicle|depart|arrive|energy_kwh|from_bus|to_bus
        van-1|2024-01-17 07:10|2024-01-17 07:45|6.5|12|40
        van-1|2024-01-17 16:00|2024-01-17 16:40|7.0|40|12
        van-2|2024-01-17T08:00:00+01:00|2024-01-17T09:00:00+01:00|9|12|""",
    ),
    Seed(
        "trips",
        """Abfahrt|Ankunft|km Start|km Ende
        16.05.2024 07:00|16.05.2024 07:30|800|822
        16.05.2024 16:00|16.05.2024 16:35|822|845""",
    ),
    Seed("trips", "car|start time|duration (s)|miles\na|5/16/2024 7:00 AM|600|3.5\nb|5/16/2024 1:00 PM|900|4"),
    Seed("trips", "person|weekday|depart|arrive|distance_km\n1|Mon|07:15|07:40|14\n1|Tue|23:30|00:10|14"),
    Seed(
        "trips",
        """vehicle|start_time|end_time|on_shift|vmt
        1|00:00:00|08:00:00|0|0
        1|08:00:00|19:00:00|1|42.5
        1|19:00:00|23:59:59|0|0""",
    ),
    Seed(
        "trips",
        """timestamp|event_start|event_time|location|use_case|soc_start|soc_end|energy|station_charging_capacity
        2021-09-17 00:00:00|0|28|home|home|0.5|0.6|5|11
        2021-09-17 07:00:00|28|2|driving||0.6|0.56|-2|0
        2021-09-17 07:30:00|30|34|work|work|0.56|0.56|0|0""",
    ),
    Seed("prices", "time|price (EUR/MWh)\n2024-10-27 01:00|81.3\n2024-10-27 02:00|-4.9\n2024-10-27 03:00|(2.50)"),
    Seed(
        "prices",
        """MTU (CET/CEST)|Day-ahead Price [EUR/MWh]|Currency
        31.03.2024 00:00 - 31.03.2024 01:00|60,5|EUR
        31.03.2024 01:00 - 31.03.2024 02:00|55,25|EUR
        31.03.2024 03:00 - 31.03.2024 04:00|50|EUR""",
    ),
    Seed("prices", "Prices in ct/kWh\nDate|Hour|Price\n2024-05-13|0|5.5\n2024-05-13|1|6\n2024-05-13|2|7"),
    Seed("prices", "Date|Hours|EUR/MWh\n13-05-2024|00 - 01|51,20\n13-05-2024|01 - 02|48,10"),
    Seed(
        "prices",
        "\n".join("|".join([first, *map(str, _HOURS)]) for first in ("date", "2024-05-13", "2024-05-14")),
        {"unit": "EUR/MWh"},
    ),
    Seed(
        "prices",
        """HourUTC|HourDK|PriceArea|SpotPriceEUR
        2024-01-17 01:00|2024-01-17 02:00|DK1|70
        2024-01-17 01:00|2024-01-17 02:00|DK2|71
        2024-01-17 00:00|2024-01-17 01:00|DK2|72""",
        {"unit": "EUR/MWh", "where": {"PriceArea": "DK2"}},
    ),
    Seed("series", "time (UTC+05:30)|load\n|MW\n2024-01-17 00:15|1.5\n2024-01-17 00:30|\n2024-01-17 00:45|2"),
    Seed("series", "year|month|day|hour|kW\n2024|2|28|23|5\n2024|2|29|0|6\n2024|2|29|1|7"),
    Seed("series", "time|meter reading (kWh)\n45308.25|100\n45308.5|104\n45308.75|109"),
    Seed("vehicles", "vehicle|capacity_kwh|Min SoC (%)|kWh/100 km|bus\nvan-1|52.5|20|18|3\nvan-2|75||21|4"),
    Seed("chargers", "charger|power_kw|bus\nA1|11|3\nA2|22|"),
    Seed("vehicles", "vehicle|phases|taper_soc\nvan-1|1|0.8\nvan-2|3|"),
    Seed("chargers", "charger|plugs|min_current_a|circuit|phase\nA1|2|6|row A|L2L3L1\nA2|1|||L1\nA3||8|7|"),
    Seed("sessions", "start|duration (min)|kWh|phase\n1705478400|90|5|L2\n1705564800|45|2.5|l3-l1-l2"),
    Seed("chargers", "charger|connector|power_kw\nA1|1|11\nA1|2|22\nA2|1|50"),
]

ODD_TEXTS = [
    *("", " ", "-", "n/a", "x", "Total", "#", '"', "a\nb", ",", ";", "\\", "(", "[", "%", "²", "٣", "İ", "\x1f"),
    *("0", "-0", "-1", "1.234", "1,234", "1 234,5", "(5)", "5-", "€ 5", "5 kWh", "5 mi", "80 %", "inf", "nan"),
    *("1e308", "-1e308", "1e999", "1e-320", "1e18", "9" * 19, "9" * 400, "9" * 5000, "a" * 20_000, "1 " * 10_000),
    *("1" * 20_000 + "!", "1" + " " * 20_000 + "!"),
    *("0000-00-00", "0001-01-01 00:00", "1677-09-21 00:13", "1899-12-30", "2262-04-11 23:47", "9999-12-31 23:59:59"),
    *("1700-01-01 00:00", "2250-01-01 00:00", "1970-01-01", "2024-02-30 08:00", "01/02/03", "1.1.24", "20240117"),
    *("2024-03-31 02:30", "2024-10-27 02:30", "2024-01-17 24:00", "2024-01-17 08:00+99:99", "2024-01-17 08:00 EST"),
    *("2024-01-17 08:00:00.000000001", "2024-01-17 08:00:01", "08:00 - 07:00", "2024-01-17 08:00 - 2024-01-17 08:00"),
    *("00:00", "24:00", "25:61", "12:00 AM", "-1:00", "99999999999:00", "PT1H", "P9999999999D", "1 days 02:00:00"),
    *("Mon", "So", "Mon-Fri", "yes", "off", "driving", "13", "25", "3A", "100", "UTC", "Europe", "../x", "Asia/Tehran"),
    *("L1", "L4", "L1L1", "l3, l2", "3"),
]
ODD_VALUES = [
    *(None, True, 0, -1, 2**63, 0.1, 1e308, float("inf"), float("nan"), 45308.5, 1705478400000, [], [1], {}, {"a": {}}),
    *(datetime.min, datetime.max, datetime(2024, 1, 17), date(2024, 1, 17), time(8), timedelta(days=-2), timedelta.max),
]
ODD_HEADERS = [
    *("", "time", "date", "end", "hour", "period", "minute", "day", "week", "unit", "value", "id", "row", "index"),
    *("column 1", "energy (MWh)", "km", "odometer", "SoC", "price (p/kWh)", "time (UTC+99)", "time (EST)", "mm:ss"),
    *("00:00", "H1", "hour ending", "start date", "end date", "from", "to", "data", "userInputs", "__index_level_0__"),
    *sorted({header for seed in SEEDS for row in seed.rows()[:2] for header in row if header[:1].isalpha()}),
]
KEYS = {
    "timezone": ["Europe/Berlin", "America/Sao_Paulo", "Australia/Lord_Howe"],
    "max_unusable": [1.0],
    "dayfirst": [True, False],
    "yearfirst": [True],
    "swap_day_month": [True],
    "decimal": [".", ","],
    "encoding": ["utf-8", "cp1250", "utf-16"],
    "unit": ["kWh", "mi", "MW", "EUR/MWh"],
    "sheet": ["Data"],
}
SERIES_KEYS = {"stamps": ["start", "end"], "gaps": ["zero", "previous"], "column": ["price", "1"]}
ROLES = ["arrive", "depart", "duration", "energy_kwh", "distance_km", "vehicle", "charger", "time", "value"]
