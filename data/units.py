"""The units of grades and of metal."""

GRAMS_IN_A_TONNE = 1e6

# Grams of metal in a tonne of rock whose grade is 1.
GRADE_UNITS = {"%": 1e4, "g/t": 1.0, "ppm": 1.0, "ppb": 1e-3, "kg/t": 1e3, "fraction": 1e6}

# Grams in one unit of metal. The ounce is the troy ounce.
MASS_UNITS = {"g": 1.0, "oz": 31.1034768, "lb": 453.59237, "kg": 1e3, "t": GRAMS_IN_A_TONNE}
