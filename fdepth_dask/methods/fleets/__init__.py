"""Fleets of meters: which day of which meter is odd, which meter has changed, and what the fleet shared.

Arrays here are (meter, period, value), with NaN for whatever is missing, and a period's channels end to end.
`scaling` makes meters comparable. `expecting` says what a period should look like, `scoring` how far it is
from that, and `norms` learns what both need. `lasting` finds changes, and `states` says who needs a visit.
"""
