"""The units of speed and power, and the ways in which files spell them."""

import re

from planner.series.record import Quantity

M_S_PER_UNIT = {"m/s": 1.0, "km/h": 1 / 3.6, "knots": 1852 / 3600, "mph": 0.44704}
MW_PER_UNIT = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3}
MWH_PER_UNIT = {"Wh": 1e-6, "kWh": 1e-3, "MWh": 1.0, "GWh": 1e3}  # energy in one step, as meters give it
UNITS: dict[Quantity, dict[str, float]] = {"wind": M_S_PER_UNIT, "load": MW_PER_UNIT | MWH_PER_UNIT}

_SPELLINGS = {
    "km/h": r"km ?(per )?(h|hr|hour)( ?1)?|kph|kmph|kilomet(er|re)s? (per )?hour",
    "mph": r"mph|mp h|mi h|miles? (per )?(h|hr|hour)",
    "knots": r"knots?|kts?|kn|knt|knoten|noeuds?|nudos",
    "m/s": r"m ?(per )?(s|sec)( ?1)?|mps|met(er|re)s? (per )?(s|sec|second)",
    **{unit: unit.lower() for unit in MWH_PER_UNIT},
    "kW": r"kw|kilowatts?",
    "MW": r"mw|megawatts?",
    "GW": r"gw|gigawatts?",
    "W": r"w(?! m ?2)|watts?",
}


def unit_in(words: str, quantity: Quantity) -> str | None:
    """The one unit that lower-case words name, as in `wind speed km h`."""
    found = [unit for unit in UNITS[quantity] if re.search(rf"(?<![a-z])({_SPELLINGS[unit]})\b", words)]
    return found[0] if len(found) == 1 else None
