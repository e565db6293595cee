"""What portals and spreadsheets make of a table: files called xls, one record, cut downloads and quoted rows."""

import gzip
import json
import struct
import zlib
from datetime import date, datetime, time, timedelta

import pandas as pd
import pytest
import xlwt

import cosim
from tests.support.table_files import as_csv, as_html, as_xls, as_xml, saved, xml_cell, xml_workbook

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

LOG = [
    ["vehicle", "arrive", "depart", "energy_kwh"],
    ["Zoë", datetime(2024, 1, 7, 8), datetime(2024, 1, 7, 13, 30), 12.5],
    [17, datetime(2024, 1, 8, 9), datetime(2024, 1, 8, 10), 2],
]


@pytest.fixture
def store(tmp_path):
    def store_content(content, name="export.xls"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return store_content


def notes_of(result):
    return "\n".join(result.attrs["notes"])


# ---- Files called xls ----

CALLED_XLS = {
    "a workbook": lambda: as_xls(LOG),
    "a workbook that counts from 1904": lambda: as_xls(LOG, dates_1904=True),
    "HTML": lambda: as_html(LOG),
    "HTML with no end tags": lambda: as_html(LOG).replace("</td>", "").replace("</tr>", ""),
    "HTML within a page's layout": lambda: f"<table><tr><td>Menu</td><td>{as_html(LOG)}</td></tr></table>",
    "XML": lambda: as_xml(LOG),
    "text": lambda: as_csv(LOG, delimiter="\t").encode("utf-16"),
}


@pytest.mark.parametrize("form", CALLED_XLS)
def test_a_file_called_xls_is_read_by_its_content(store, form):
    sessions = cosim.read_sessions(store(CALLED_XLS[form]()))
    assert sessions.vehicle.tolist() == ["Zoë", "17"]
    assert sessions.depart.tolist() == [pd.Timestamp("2024-01-07 13:30Z"), pd.Timestamp("2024-01-08 10:00Z")]
    assert sessions.energy_kwh.to_dict() == {2: 12.5, 3: 2}


def test_an_xls_has_dates_times_of_day_and_durations_of_over_a_day(store):
    rows = [["start date", "start time", "duration", "kWh"], [date(2024, 1, 7), time(8, 15), timedelta(hours=26), 5]]
    assert cosim.read_sessions(store(as_xls(rows))).depart.tolist() == [pd.Timestamp("2024-01-08 10:15Z")]


def test_an_error_in_an_xls_is_not_read_as_its_code(store):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for column, header in enumerate(["time", "EUR/kWh"]):
        sheet.write(0, column, header)
    for hour in (1, 2):
        sheet.write(hour, 0, f"2024-01-07 0{hour}:00")
    sheet.write(1, 1, 0.25)
    sheet.row(2).set_cell_error(1, "#N/A!")
    assert cosim.read_prices(store(saved(book))).tolist() == [0.25]


def test_an_xls_of_bare_records_is_read(store):
    def record(code, content):
        return struct.pack("<HH", code, len(content)) + content

    def label(row, column, text):
        return record(0x204, struct.pack("<4H", row, column, 0, len(text)) + text)

    start = record(0x809, struct.pack("<4H", 0, 0x10, 0, 0))
    labels = label(0, 0, b"time") + label(0, 1, b"EUR/kWh") + label(1, 0, b"2024-01-07 01:00")
    number = record(0x203, struct.pack("<3Hd", 1, 1, 0, 0.25))
    assert cosim.read_prices(store(start + labels + number + record(0x0A, b""))).tolist() == [0.25]


def test_prices_in_html_under_a_title_that_names_their_unit(store):
    prices = ["51,20", "48,10", "45,00", "44,30", "47,90"]
    rows = [f"<tr><td>13-05-2024<td>0{hour}&nbsp;-&nbsp;0{hour + 1}<td>{price}" for hour, price in enumerate(prices)]
    head = '<html><table><tr><td colspan="3">Prices in EUR/MWh<tr><td>Date<td>Hours<td>Zone'
    per_kwh = cosim.read_prices(store(head + "".join(rows) + "</table></html>"))
    assert per_kwh.tolist() == pytest.approx([0.0512, 0.0481, 0.045, 0.0443, 0.0479])
    assert per_kwh.index[0] == pd.Timestamp("2024-05-13 00:00Z")


def test_a_date_that_spans_rows_counts_in_each_and_a_footnote_is_no_digit(store):
    page = (
        "<table><tr><th>Date<th>Time<th>Price<br>EUR/kWh"
        "<tr><td rowspan=2>2024-05-13<td>22:00<td><b>1</b><sup>2</sup><tr><td>23:00<td>2"
        "<tr><td>2024-05-14<td>00:00<td>3</table>"
    )
    prices = cosim.read_prices(store(page))
    assert prices.tolist() == [1, 2, 3]
    assert prices.index.day.tolist() == [13, 13, 14]


def test_a_point_in_html_may_be_a_thousands_mark(store):
    with pytest.raises(cosim.InputError, match="decimal mark or a thousands mark"):
        cosim.read_series(store(as_html([["time", "kW"], ["2024-05-13 00:00", "1.234"]])))


def test_html_is_read_in_the_encoding_that_it_names(store):
    page = '<meta charset="windows-1250">' + as_html(LOG).replace("Zoë", "Łucja")
    assert cosim.read_sessions(store(page.encode("cp1250"))).vehicle.iloc[0] == "Łucja"


def test_a_login_page_in_place_of_a_download_is_called_a_web_page(store):
    with pytest.raises(cosim.InputError, match="a web page with no table"):
        cosim.read_prices(store("<!DOCTYPE html><p>Please sign in</p>"))


def test_xml_leaves_out_empty_cells_and_rows(store):
    header = xml_cell("time", 'ss:MergeAcross="1"') + xml_cell("EUR/kWh")
    row = xml_cell(datetime(2024, 5, 13)) + xml_cell(0.25, 'ss:Index="3"')
    assert cosim.read_prices(store(xml_workbook(f'<Row>{header}</Row><Row ss:Index="4">{row}</Row>'))).tolist() == [
        0.25
    ]


# ---- One record ----

TIMES = {"start_date_time": "2024-05-01T08:00:00Z", "end_date_time": "2024-05-01T12:00:00Z"}
PERIOD = {"start_date_time": "2024-05-01T08:00:00Z", "dimensions": [{"type": "ENERGY", "volume": 4.0}]}
CDR = {"id": "r1", **TIMES, "charging_periods": [PERIOD, PERIOD], "total_energy": 11.0, "total_time": 4.0}
SESSION = {"id": "s1", **TIMES, "kwh": 11.0, "status": "COMPLETED", "last_updated": "2024-05-01T12:01:00Z"}


@pytest.mark.parametrize("record", [CDR, SESSION, {**TIMES, "energy_kwh": 11}], ids=["CDR", "session", "any"])
@pytest.mark.parametrize("is_enveloped", [False, True])
def test_one_record_is_one_session(store, record, is_enveloped):
    document = {"data": record, "status_code": 1000, "timestamp": "2024-05-02T00:00:00Z"} if is_enveloped else record
    sessions = cosim.read_sessions(store(json.dumps(document, indent=1), "one.json"))
    assert sessions.energy_kwh.tolist() == [11]
    assert sessions.depart.tolist() == [pd.Timestamp("2024-05-01 12:00Z")]


def test_the_totals_around_a_list_are_no_session(store):
    totals = {**TIMES, "charger": "A1", "total_energy": 22}
    two = store(json.dumps({**totals, "sessions": [{**TIMES, "kwh": 11}] * 2}), "two.json")
    assert cosim.read_sessions(two).energy_kwh.tolist() == [11, 11]
    with pytest.raises(cosim.InputError):
        cosim.read_sessions(store(json.dumps({**totals, "sessions": []}), "none.json"))


# ---- A download that was cut ----


def acn_session(day):
    return {
        "connectionTime": f"2024-05-{day:02}T08:00:00Z",
        "disconnectTime": f"2024-05-{day:02}T12:00:00Z",
        "userInputs": [{"note": 'a "], é', "paymentRequired": True}],
        "kWhDelivered": day + 0.25,
    }


@pytest.mark.parametrize("opening", ['{"_meta": {"sites": [1]}, "_items": [\n', "[", ""], ids=["ACN", "list", "lines"])
def test_json_that_is_cut_anywhere_gives_its_whole_records(store, opening):
    joint = ",\n" if opening else "\n"
    first, second, third = (json.dumps(acn_session(day)) for day in (1, 2, 3))
    for length in [0 if opening else 1, *range(2, len(third), 37), len(third) - 1]:
        path = store(opening + first + joint + second + joint + third[:length], "cut.json")
        sessions = cosim.read_sessions(path)
        assert sessions.energy_kwh.tolist() == [1.25, 2.25]
        assert "cut short" in notes_of(sessions)


def test_json_with_a_fault_in_its_midst_is_not_taken_for_cut(store):
    record = json.dumps(acn_session(1))
    with pytest.raises(cosim.InputError, match=r"not valid JSON.*line 2"):
        cosim.read_sessions(store(f"[{record}\n{record},\n{record},", "faulty.json"))


def test_columns_of_json_that_are_cut_are_refused(store):
    with pytest.raises(cosim.InputError, match="cut short before its first whole record"):
        cosim.read_prices(store('{"time": ["2024-05-01", "2024-05-02"], "EUR/kWh": [1, 2', "cut.json"))


def long_log(last_line):
    lines = [f"2024-05-{day:02} 08:00,2024-05-{day:02} 12:00,{day}.25,Zoë" for day in range(1, 13)]
    return "\n".join(["arrive,depart,energy_kwh,vehicle", *lines, last_line])


def test_a_cut_gzip_file_gives_its_whole_rows(store):
    packer = zlib.compressobj(wbits=31)
    packed = packer.compress(long_log("2024-05-13 08:00,2024-05-13 12:00,13.25,Zo").encode())
    sessions = cosim.read_sessions(store(packed + packer.flush(zlib.Z_SYNC_FLUSH), "log.csv.gz"))
    assert len(sessions) == 12
    assert "cut short" in notes_of(sessions)


def test_a_gzip_file_that_fails_its_checksum_is_refused(store):
    packed = gzip.compress(long_log("").encode())
    with pytest.raises(cosim.InputError, match="CRC"):
        cosim.read_sessions(store(packed[:-8] + bytes(4) + packed[-4:], "log.csv.gz"))


@pytest.mark.parametrize("end", [" 1", " 12:00,1", " 12:00,13.2", ' 12:00,13.25,"Zo'])
def test_a_cut_last_line_is_left_out(store, end):
    sessions = cosim.read_sessions(store(long_log(f"2024-05-13 08:00,2024-05-13{end}"), "log.csv"))
    assert len(sessions) == 12
    assert "row 14: the file is cut short" in notes_of(sessions)


def test_a_cut_within_a_character_leaves_the_others_as_they_are(store):
    data = long_log("2024-05-13 08:00,2024-05-13 12:00,13.25,Zoë").encode()[:-1]
    sessions = cosim.read_sessions(store(data, "log.csv"))
    assert sessions.vehicle.iloc[0] == "Zoë"
    assert "cut short" in notes_of(sessions)


@pytest.mark.parametrize(("last", "is_doubted"), [("4", True), ("45.2", True), ("145.25", False), ("4\n", False)])
def test_a_last_value_with_fewer_decimals_than_all_others_is_pointed_out(store, last, is_doubted):
    lines = [f"2024-05-01 {hour:02}:00,{hour}.25" for hour in range(12)]
    series = cosim.read_series(store("\n".join(["time,kW", *lines, f"2024-05-01 12:00,{last}"]), "load.csv"))
    assert series.iloc[-1] == float(last)
    assert ("cut short" in notes_of(series)) == is_doubted


def test_a_cut_html_page_gives_its_whole_rows(store):
    page = as_html([*LOG, ["van", datetime(2024, 1, 9, 9), datetime(2024, 1, 9, 10), 987]])
    sessions = cosim.read_sessions(store(page[: page.index("987") + 1]))
    assert sessions.energy_kwh.tolist() == [12.5, 2]
    assert "cut short" in notes_of(sessions)


# ---- Rows that look like remarks ----

TRIPS = [
    "vehicle,depart,arrive,distance_km",
    "b1,2024-05-06 06:00,2024-05-06 06:40,14",
    "b1,2024-05-06 07:00,2024-05-06 07:35,50",
    "b2,2024-05-06 06:10,2024-05-06 06:50,15",
    "b2,2024-05-06 09:30,2024-05-06 09:42,4",
    "b2,2024-05-06 12:00,2024-05-06 12:45,16",
]


@pytest.mark.parametrize("quoted", [[2], [0], [1, 5], range(6)], ids=["one", "header", "ends", "all"])
@pytest.mark.parametrize("separator", ",;\t")
def test_a_row_that_is_quoted_whole_is_read(write, quoted, separator):
    lines = [f'"{line}"' if number in quoted else line for number, line in enumerate(TRIPS)]
    trips = cosim.read_trips(write(*(line.replace(",", separator) for line in lines)))
    assert len(trips) == 5
    assert trips.distance_km.sum() == 99


def test_a_quoted_row_keeps_the_quotes_within_it(write):
    trips = cosim.read_trips(write(*TRIPS, '"""Smith, J"",2024-05-06 07:00,2024-05-06 07:35,1",,,'))
    assert trips.vehicle.iloc[-1] == "Smith, J"


@pytest.mark.parametrize(
    "remark",
    [
        '"Times are local, rounded, and, at times, wrong"',
        "Exported on 2024-05-07 12:00",
        "Period: 06.05.2024 - 07.05.2024",
    ],
)
def test_a_remark_is_still_skipped(write, remark):
    assert len(cosim.read_trips(write(*TRIPS, remark, ""))) == 5


@pytest.mark.parametrize(
    "row",
    [
        "b3;2024-05-06 07:00;2024-05-06 07:35;50",
        "b3 2024-05-06 07:00 2024-05-06 07:35 50",
        '"b3,2024-05-06 07:00,50"',
        "#3,soon,later,50",
        "Max,7:00 on Monday,7:35 on Monday,50",
    ],
)
def test_a_row_that_may_be_data_is_counted_as_unusable(write, row):
    with pytest.raises(cosim.InputError, match="row 7"):
        cosim.read_trips(write(*TRIPS, row, ""), max_unusable=0)


def test_rows_above_a_repeated_header_are_no_title(write):
    assert len(cosim.read_trips(write(*TRIPS[:2], TRIPS[0], *TRIPS[2:]))) == 5


def test_a_row_that_was_sorted_above_the_header_is_pointed_out(write):
    assert "left out 1 row above the header" in notes_of(cosim.read_trips(write(TRIPS[1], TRIPS[0], *TRIPS[2:])))


def test_two_stray_quotes_do_not_swallow_the_rows_between_them(write):
    with pytest.raises(cosim.InputError, match="row 3: a quote is never closed"):
        cosim.read_trips(write(*TRIPS[:2], f'"{TRIPS[2]}', TRIPS[3], f'"{TRIPS[4]}', TRIPS[5]))


# ---- Found by fuzzing ----


def test_a_remark_of_endless_digits_is_skipped(write):
    assert len(cosim.read_trips(write(*TRIPS, "1" * 100_000 + "!", ""))) == 5


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_distances_of_which_none_is_a_number_are_refused_with_no_warning_from_numpy(write):
    path = write("car,start time,duration (s),miles", "a,2024-05-16 07:00,600,3.5", "b,2024-05-16 13:00,900,far")
    with pytest.raises(cosim.InputError, match="miles"):
        cosim.read_trips(path, decimal=",")


def test_an_endless_word_is_no_number(write):
    with pytest.raises(cosim.InputError, match="is not a number"):
        cosim.read_trips(write(*TRIPS, f"b3,2024-05-06 07:00,2024-05-06 07:35,{'a' * 100_000}!", ""), max_unusable=0)
