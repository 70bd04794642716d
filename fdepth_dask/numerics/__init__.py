"""Array formulas that know no method."""
