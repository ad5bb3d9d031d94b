"""Figures within a finding's sentence."""


def percent(share: float) -> str:
    """To two digits, and never with an exponent."""
    return f"{float(f'{100 * share:.2g}'):g} %"
