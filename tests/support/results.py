"""Readings that several tests take from a result."""


def hourly_kw(result):
    """The fleet's mean power in each hour of the run."""
    return result.steps.power_kw.resample("h").mean().tolist()
