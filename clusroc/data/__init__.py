"""Files, formulas and checks in; clean arrays out. Private."""
