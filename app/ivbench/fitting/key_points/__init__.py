"""Isc, Voc and maximum power from the measured points, with no diode model."""
