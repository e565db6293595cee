"""Who holds a plug and when, from a plainly written list of events. It shares no code with the engine."""

import math
from dataclasses import dataclass


@dataclass
class Visit:
    """Times are whole seconds. The last three fields are the answer."""

    arrive: int
    depart: int
    charger: str | None = None
    seconds_to_fill: float = math.inf  # after so long at a plug it hands it on
    plug_in: int | None = None
    unplug: int | None = None
    waited: int = 0

    @property
    def asks(self):
        return self.depart > self.arrive and self.seconds_to_fill > 0


def serve(visits, site_plugs=math.inf, charger_plugs=None, patience=math.inf):
    """Fill in each visit. Those that arrive in one second are served in the order of the list."""
    holding = []
    queue = []
    seconds = {visit.arrive for visit in visits}
    while seconds:
        now = min(seconds)
        for visit in queue:
            visit.waited = now - visit.arrive
        holding = [visit for visit in holding if visit.unplug > now]
        queue = [visit for visit in queue if visit.depart > now]
        queue += [visit for visit in visits if visit.arrive == now and visit.asks]

        for visit in queue:
            beside = sum(other.charger == visit.charger for other in holding)
            if len(holding) < site_plugs and beside < (charger_plugs or {}).get(visit.charger, math.inf):
                visit.plug_in = now
                visit.unplug = min(visit.depart, now + visit.seconds_to_fill)
                holding.append(visit)
        queue = [visit for visit in queue if visit.plug_in is None and now < visit.arrive + patience]

        seconds.remove(now)
        seconds |= {visit.unplug for visit in holding}
        seconds |= {min(visit.depart, visit.arrive + patience) for visit in queue}
    return visits
