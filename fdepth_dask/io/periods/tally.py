"""What cutting a series had to mend or leave out, and the notes that count it."""

from dataclasses import dataclass, field

from fdepth_dask.errors import notify
from fdepth_dask.io.conventions.texts import some


@dataclass
class PeriodCounts:
    """The counts of one pass."""

    readings: int = 0
    curves: int = 0
    # Readings at a time that another has too, and those of them with another value.
    repeated: int = 0
    conflicting: int = 0
    moved: int = 0
    spare: int = 0
    # Points that clock changes skipped, and readings that they repeated.
    skipped_by_clock: int = 0
    repeated_by_clock: int = 0
    missing_stamps: int = 0
    interpolated: int = 0
    # Of running totals.
    resets: int = 0
    rolled_over: int = 0
    incomplete: int = 0
    # How many of the incomplete periods interpolation would keep, and the first few ids.
    mendable: int = 0
    incomplete_ids: list[str] = field(default_factory=list)
    # Periods without any reading, and the first few stretches of them.
    absent: int = 0
    absent_ids: list[str] = field(default_factory=list)

    def report(self, source: str, period: str | None, clock_was_guessed: bool, begins: str) -> None:
        """Give a note for each count that is not zero. `begins` is where periods would better start, if
        anywhere.
        """
        in_hour = "fall in the hour that a clock change"
        doubt = " If this clock is never changed, set `time_zone` to UTC." if clock_was_guessed else ""
        spare = (
            "after the 28th, which not all months have"
            if period == "month"
            else "on leap days, or in a 53rd week"
        )
        cure = f" Set `missing` to interpolate to keep {self.mendable:,} of them." if self.mendable else ""
        if begins:
            cure += f" The readings are whole days from {begins} on: `period_start` would keep them."
        notes = (
            (self.incomplete, f"incomplete period(s) were left out: {some(self.incomplete_ids)}.{cure}"),
            (self.absent, f"period(s) have no reading at all: {some(self.absent_ids)}."),
            (self.missing_stamps, "time stamp(s) are missing between the first and the last."),
            (self.interpolated, "missing value(s) were interpolated."),
            (self.repeated, "reading(s) repeat a time stamp, and were averaged with the others at it."),
            (self.moved, "reading(s) lie between the grid's points, and were averaged into the nearest."),
            (self.skipped_by_clock, f"point(s) {in_hour} skips, and were interpolated.{doubt}"),
            (self.repeated_by_clock, f"reading(s) {in_hour} repeats, and were averaged."),
            (
                self.resets,
                "time(s) a running total fell back or leapt, as when a meter is replaced. Those are gaps.",
            ),
            (self.rolled_over, "time(s) a running total rolled over, which was allowed for."),
            (self.spare, f"reading(s) {spare}, were left out."),
        )
        for count, text in notes:
            if count > 0:
                notify(f"{source}: {count:,} {text}")
