"""The ratings of chargers."""

DEFAULT_CHARGER_KW = 11.0  # 16 A on three phases, the usual wallbox
