"""What the user wrote: a scenario's keys, checked. Nothing is read or built here."""
