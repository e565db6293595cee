"""All the guessing: a file's format, header, columns, numbers and times.

To accept a new...     open
header                 vocabulary.py
unit or mark           value_words.py
file format            formats.py, which calls a module for each; json_tables.py for a shape of JSON
layout of rows         header_row.py for what stands above the data, body.py for what stands within it
layout of times        split_dates.py for dates in parts, hour_headers.py for a column for each hour
spelling of a value    numbers.py, stamps.py or durations.py
choice of columns      column_roles.py and trip_roles.py for logs, series_columns.py for series

`opening.open_table` gives a `Table` of text cells, and the other modules are functions of that table.
"""
