"""What follows from fits: temperature laws, screening, hysteresis and the choice of points."""
