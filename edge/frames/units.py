"""The units that thermal sensors count in, each as its way to degrees Celsius."""

from edge.core.coding import Coding

_ABSOLUTE_ZERO = -273.15

TEMPERATURE_UNITS = {
    "centikelvin": Coding(_ABSOLUTE_ZERO, 0.01),
    "decikelvin": Coding(_ABSOLUTE_ZERO, 0.1),
    "kelvin": Coding(_ABSOLUTE_ZERO),
    "centicelsius": Coding(gain=0.01),
    "decicelsius": Coding(gain=0.1),
    "celsius": Coding(),
    "fahrenheit": Coding(-160 / 9, 5 / 9),
}


def unit_at_depth(unit: Coding, bits: int, new_bits: int) -> Coding:
    """What unsigned samples in full range stand for, once they have been rescaled to another depth."""
    return unit._replace(gain=unit.gain * ((2**bits - 1) / (2**new_bits - 1)))
