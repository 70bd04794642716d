"""How people write numbers, name points and arrange axes. Files and containers in memory share these."""
