"""The names of the models and the methods, and the flag of each option."""

import re

from ivbench.quantities import PARAMETERS

# The free parameters of each model, on an illuminated curve. A dark curve has I_L fixed at 0.
MODEL_PARAMETERS = {
    "one-diode-no-shunt": ("I_L", "I_01", "n_1", "R_s"),
    "one-diode": ("I_L", "I_01", "n_1", "R_s", "R_sh"),
    "two-diode": ("I_L", "I_01", "I_02", "R_s", "R_sh"),
    "two-diode-free": PARAMETERS,
}
MODELS = ("auto", *MODEL_PARAMETERS)
METHODS = ("chi2", "chi2-current", "least-squares", "relative", "area", "aptiv", "odr", "analytic", "five-point")

# The options whose flag is not their own name with hyphens.
_FLAGS = {
    "temperature_C": "--temperature",
    "area_cm2": "--area",
    "irradiance_W_m2": "--irradiance",
    "s_current": "--s-i",
    "s_voltage": "--s-v",
    "s_temperature": "--s-t",
    "split": "--no-split",
    "at_temperature_C": "--at-temperature",
    "to_irradiance_W_m2": "--to-irradiance",
    "to_temperature_C": "--to-temperature",
    "coefficients": "--coefficient",
}


def flag_for(option: str) -> str:
    """The command line's name for a Python argument. A key of the config, which has a dot, stays as it is."""
    return option if "." in option else _FLAGS.get(option, f"--{option.replace('_', '-')}")


def with_flags(message: str, *options: str) -> str:
    """The message, with the flags that cure it in brackets before its last stop."""
    if not options:
        return message
    text, stop = (message[:-1], message[-1]) if message.endswith((".", "?")) else (message, "")
    return f"{text} ({', '.join(map(flag_for, options))}){stop}"


def without_flags(text: str) -> str:
    """Undoes `with_flags`, for a reader with no command line. An error that is kept as text has its flags."""
    return re.sub(r" \(--[a-z-]+(?:, --[a-z-]+)*\)", "", text)
