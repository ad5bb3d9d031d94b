"""The glossary: names of models, methods and parameters, and their units."""

PARAMETERS = ("I_L", "I_01", "n_1", "I_02", "n_2", "R_s", "R_sh")
UNITS = {"I_L": "A", "I_01": "A", "n_1": "", "I_02": "A", "n_2": "", "R_s": "Ω", "R_sh": "Ω"}

# The free parameters of each model, on an illuminated curve. A dark curve has I_L fixed at 0.
MODEL_PARAMETERS = {
    "one-diode-no-shunt": ("I_L", "I_01", "n_1", "R_s"),
    "one-diode": ("I_L", "I_01", "n_1", "R_s", "R_sh"),
    "two-diode": ("I_L", "I_01", "I_02", "R_s", "R_sh"),
    "two-diode-free": PARAMETERS,
}
MODELS = ("auto", *MODEL_PARAMETERS)
METHODS = ("chi2", "chi2-current", "least-squares", "relative", "area", "aptiv", "odr", "analytic", "five-point")


def parameter_units(per_area: bool = False) -> dict[str, str]:
    """The unit of each parameter. Where the currents are densities, resistances are times area."""
    ending = {"A": "/cm²", "Ω": "·cm²"} if per_area else {}
    return {name: unit + ending.get(unit, "") for name, unit in UNITS.items()}
