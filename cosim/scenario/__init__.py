"""Settings and clean tables into a Scenario that is ready to simulate."""
