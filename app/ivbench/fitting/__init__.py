"""From a curve to parameters with uncertainties."""
