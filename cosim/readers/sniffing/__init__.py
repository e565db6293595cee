"""All the guessing: a file's format, header, columns, numbers and times."""
