"""Generated driving patterns: when vehicles drive, and so when they stand.

`commuters`, `taxis` and `delivery` give tables of trips, which `mix` combines. `visitors` and `markov` give tables of
stays at a plug.
"""
