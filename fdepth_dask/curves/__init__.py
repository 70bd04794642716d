"""Collections of curves: their axes, their norm, their views, the store and the simulators."""
