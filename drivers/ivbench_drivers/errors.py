"""What can go wrong with an instrument. Each message names the instrument, the cause and the cure."""


class InstrumentError(Exception):
    """The instrument refused a command, is the wrong one, or holds other settings than it was sent."""

    address = ""
    """Of the instrument, where the fault is one of its link."""


class ReplyError(InstrumentError):
    """A reply was late, missing or garbled. The link resynchronises itself, so a reading may be tried again."""


class ConnectionLost(InstrumentError):
    """The instrument cannot be reached."""


class SensorFault(InstrumentError):
    """The temperature sensor or the heater is faulty, so temperature control must stop."""
