"""Users' files, and the objects that stand in for them, into clean tables.

public.py              read_sessions, read_trips, read_prices and read_series, for use from Python
contents.py            what a file holds, when no key says so
fleet_log.py           a fleet's file, which it hands to sessions.py, trips.py or simbev.py
log_kind.py            the evidence for trips or for sessions
log_columns.py         what trips and sessions share, with log_times.py
series.py              prices and powers, whose rows series_rows.py reads
gaps.py                finds and fills the gaps of a series
equipment.py           the tables of vehicles and of chargers
checks.py              what each clean table must satisfy, with trip_checks.py
sniffing/              all the guessing; every header word is in its vocabulary.py
"""
