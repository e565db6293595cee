"""The solver machinery that controllers share. No controller lives here."""
