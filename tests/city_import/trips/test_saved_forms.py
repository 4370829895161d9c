"""Tables as people save them give the same trips as the clean file."""

import gzip
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from city_import import town

from amod_gym import AmodError
from amod_gym.importing.tables import sources as tables

CLEAN = town.trips().to_csv(index=False, lineterminator="\n")
HEADER, BODY = CLEAN.split("\n", 1)
CHINESE = "上车时间,下车时间,上车经度,上车纬度,下车经度,下车纬度\n" + BODY
FORMS = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-be"),
    "GBK": CHINESE.encode("gbk"),
    "cp1252 title": f"Fahrten für Köln\n{CLEAN}".encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "separator line": f"sep=;\n{CLEAN.replace(',', ';')}".encode(),
    "title": f'Trips, "January\n\nExported,today\n{CLEAN}'.encode(),
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,\n  \n").encode(),
    "old Mac lines": CLEAN.replace("\n", "\r").encode(),
    "headers as words": f"{HEADER.replace('_', ' ').title().replace(',', ' , ')}\n{BODY}".encode(),
    "units in headers": CLEAN.replace("_lon", "_lon (°)").encode(),
    "spare separators": f"{HEADER}\n{BODY.replace(chr(10), ',,' + chr(10))}".encode(),
    "full-width digits": CLEAN.replace("114.05,", "１１４.０５,").encode(),  # noqa: RUF001
    "compass points": CLEAN.replace("22.53,", "22.53° N,").encode(),
    "gzip with no suffix": gzip.compress(CHINESE.encode("gbk")),
    "zstd": pa.compress(CLEAN.encode(), "zstd", asbytes=True),
}


@pytest.mark.parametrize("form", FORMS)
def test_text_forms(form, tmp_path):
    (tmp_path / "trips").write_bytes(FORMS[form])
    assert "Read 12 rows of trips and kept 12." in town.assert_usual_trips(tmp_path / "trips")


@pytest.mark.parametrize("suffix", ["csv.gz", "csv.bz2", "csv.xz", "zip", "parquet", "xlsx"])
def test_file_formats(suffix, tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "CHUNK_ROWS", 5)
    path, trips = tmp_path / f"trips.{suffix}", town.trips()
    {"parquet": trips.to_parquet, "xlsx": trips.to_excel}.get(suffix, trips.to_csv)(path)
    town.assert_usual_trips(path)


def test_workbook_with_a_cover_sheet_and_a_margin(tmp_path):
    with pd.ExcelWriter(tmp_path / "trips.xlsx") as book:
        pd.DataFrame({"About": ["Our trips"]}).to_excel(book, sheet_name="Cover")
        town.trips().to_excel(book, sheet_name="Data", startrow=3, startcol=2, index=False)
    assert any("'Data'" in note for note in town.assert_usual_trips(tmp_path / "trips.xlsx"))


def with_times(spell, trips=None):
    trips = town.trips() if trips is None else trips
    return trips.assign(**{c: trips[c].map(spell) for c in ("pickup_time", "dropoff_time")})


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S.250Z",
        "%Y-%m-%d %H:%M:%S +05:30",
        "%Y/%m/%d %H:%M",
        "%d/%m/%Y %H:%M:%S",
        "%m/%d/%Y %I:%M:%S %p",
        "%m/%d/%y %H:%M",
        "%d.%m.%Y %H:%M",
        "%d %b %Y %H:%M",
        "%a %b %d %H:%M:%S UTC %Y",
        "%Y年%m月%d日 上午%I:%M",
        "%Y%m%d%H%M%S",
        "%Y%m%dT%H%M%S",
    ],
)
def test_date_spellings(spelling):
    town.assert_usual_trips(with_times(lambda time: time.strftime(spelling)))


@pytest.mark.parametrize(
    "spell",
    [
        lambda time: time.timestamp(),
        lambda time: str(int(time.timestamp() * 1000)),
        lambda time: f"{time.timestamp() / 86_400 + 25_569:.10f}",
        lambda time: time.tz_localize("Asia/Shanghai"),
    ],
    ids=["Unix seconds", "Unix milliseconds", "spreadsheet serials", "zoned"],
)
def test_times_that_are_not_text(spell):
    town.assert_usual_trips(with_times(spell))


@pytest.mark.parametrize("spell", [pd.Timestamp.timestamp, pd.Timestamp.isoformat, lambda t: t])
def test_timezone_moves_instants_to_the_citys_clock(spell):
    trips = with_times(lambda t: spell(t.tz_localize("Asia/Shanghai").tz_convert("-05:00")))
    town.assert_usual_trips(trips, timezone="Asia/Shanghai")


def test_twelve_hour_clock():
    times = ["1/31/2024 12:05 AM", "1/31/2024 12:05 PM", "1/31/2024 1:05 pm"]
    found, _ = town.observed(town.trips().head(3).assign(pickup_time=times))
    assert (found.time_s % 86_400).tolist() == [300, 43_500, 47_100]


def test_date_and_clock_in_two_columns():
    town.assert_usual_trips(with_times(lambda t: t.strftime("%H:%M")).assign(date="31 Jan 2024"))


def test_ambiguous_dates_need_a_flag_or_a_telling_row(monkeypatch):
    monkeypatch.setattr(tables, "CHUNK_ROWS", 5)
    trips = with_times(lambda time: time.strftime("01/02/2024 %H:%M"))
    with pytest.raises(AmodError, match=r"01/02/2024.*--date-order"):
        town.observed(trips)

    def first_date(**options):
        return str(np.datetime64(int(town.observed(trips, **options)[0].time_s[0]), "s"))[:10]

    assert first_date(date_order="month-first") == "2024-01-02"
    trips.loc[11, "pickup_time"] = "13/02/2024 08:00"
    assert first_date() == "2024-02-01"
    trips.loc[10, "pickup_time"] = "02/13/2024 08:00"
    with pytest.raises(AmodError, match="both ways round"):
        town.observed(trips)


def test_ambiguous_numbers_need_a_flag(tmp_path):
    path = tmp_path / "counts.csv"
    path.write_text("origin;destination;trips\n1.001;1.002;1.250\n1.003;1.001;7\n")
    with pytest.raises(AmodError, match=r"'1\.250'.*--decimal"):
        town.observed(path)
    assert town.observed(path, decimal=",")[0].count.tolist() == [1250, 7]
    assert town.observed(path, decimal=".")[0].count.tolist() == [1.25, 7]


@pytest.mark.parametrize("minus", ["-{}", "−{}", "({})", "{}-", "{} W"])
def test_western_longitudes(minus):
    places = town.nodes(-73.99, 40.73)
    trips = town.trips(places)
    trips["pickup_lon"] = [minus.format(-lon) for lon in trips["pickup_lon"]]
    town.assert_usual_trips(trips, town.network(places, town.links()))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (HEADER.encode(), "no rows"),
        (BODY.encode(), "no row of column names"),
        (CLEAN.replace(".", ",").encode(), "10 fields but its header has 6"),
        (gzip.compress(CLEAN.encode())[:-30], "cut short"),
        (f'{CLEAN}"unclosed'.encode(), "cannot be read"),
        (b"PAR1 and no more", "cannot be read"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", r"Save it as a plain \.xlsx"),
        (b"\x89PNG" + bytes(500), "not CSV, Parquet, Excel or GraphML"),
        (CLEAN.replace("dropoff_time", "Pickup Lon").encode(), "more than one column"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_broken_files_name_the_cause(content, message, tmp_path):
    (tmp_path / "trips.csv").write_bytes(content)
    with pytest.raises(AmodError, match=message):
        town.observed(tmp_path / "trips.csv")


def test_workbook_with_entities_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["pickup_lon"])
    book.save(tmp_path / "plain.xlsx")
    entity = b'<!DOCTYPE w [<!ENTITY a "aaaa">]><worksheet'
    with (
        zipfile.ZipFile(tmp_path / "plain.xlsx") as plain,
        zipfile.ZipFile(tmp_path / "trips.xlsx", "w") as changed,
    ):
        for name in plain.namelist():
            changed.writestr(name, plain.read(name).replace(b"<worksheet", entity))
    with pytest.raises(AmodError, match="XML entities"):
        town.observed(tmp_path / "trips.xlsx")
