"""The diode model, its temperature laws and σ_total, as pure functions on arrays."""
