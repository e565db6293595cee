"""The simulation: it shows views, follows plans, solves the grid and keeps the record."""
