"""pandapower counts in MW and MVA, and this package in kW and kVA."""

KW_PER_MW = 1000
KVA_PER_MVA = 1000
