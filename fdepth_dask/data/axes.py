"""What a grid's numbers stand for, so that they print and plot as the file had them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Axes:
    """The names that a file gave to its grid and to its values. It is stored as its fields, in JSON."""

    grid: str = ""
    values: str = ""

    def text(self, point: float) -> str:
        """One grid value, as it is shown."""
        return f"{point:.10g}"

    def ticks(self, first: float, last: float, most: int) -> dict[float, str] | None:
        """Round places between two grid values, with their texts. None where plain numbers serve."""
        return None
