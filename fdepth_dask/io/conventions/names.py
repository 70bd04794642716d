"""The words that the readers know: what columns, rows, variables and dimensions are usually called."""

import re


def _words(text: str) -> tuple[str, ...]:
    return tuple(word.strip() for word in text.split(","))


# pandas and R leave the column of their row names without a name.
ID_NAMES = _words("id, , unnamed: 0, curve, curve_id, sample, sample_id, subject, subject_id, name")
WRITTEN_ID_NAMES = tuple(filter(None, ID_NAMES))
LABEL_NAMES = _words("label, class")
ARRAY_ID_NAMES = _words("id, ids")
ARRAY_LABEL_NAMES = _words("label, labels, class, classes, y")
# What `target` may call the one answer that a format such as .ts has for each curve.
ANSWER_NAMES = _words("label, class, target, last")
VALUE_NAMES = _words("value, y, values, val")
CHANNEL_NAMES = _words("channel, channels, variable, variables, component, dimension, axis")
# What there is one curve of.
SOURCE_NAMES = _words("station, site, meter, sensor, device, instance, instances, trial, member")
MAP_NAMES = _words("lat, latitude, lon, longitude, rlat, rlon, x, y")
HEIGHT_NAMES = _words("z, depth, height, altitude, level, lev, plev, pressure")
# The columns under each marker of a motion capture.
COORDINATE_NAMES = _words("x, y, z, likelihood, confidence, residual")

# Days and years are as often the ids of daily or yearly curves.
CALENDAR_NAMES = _words("date, day, week, month, year")
# In the order of preference.
TIME_NAMES = (
    *_words(
        "time, t, grid, argvals, age, wavelength, wavenumber, frequency, freq, hour, timestamp, datetime"
    ),
    *CALENDAR_NAMES,
    *_words("nm, x"),
)
# Arrays and dimensions have these names too.
GRID_NAMES = (*TIME_NAMES, *_words("times, point, points, timepoints, wavelengths, wavenumbers, wl, wn"))
# A part of a vector's name, as in `daytime`.
GRID_WORD = re.compile("time|grid|argval|wave|freq|lambda|^tvec|^tobs")
# What the columns are called that hold one part of a time, as numbers.
PART_NAMES = {part: _words(part) for part in ("year", "month", "day", "minute", "second")}
PART_NAMES["day of year"] = _words("doy, day of year, day_of_year, dayofyear, yday, jday, julian day")
PART_NAMES["hour"] = _words("hour, hr, hh, he, hour ending, hour_ending, hourending")
UNITS = _words("nm, µm, um, cm-1, 1/cm, hz, khz, ev, ppm, ms, s, sec, min, h")
AXIS_NAMES = (*TIME_NAMES, *(unit for unit in UNITS if len(unit) > 1))
# As often measured as measured along: a grid only in a first column that is in order.
QUANTITY_NAMES = _words(
    "depth, distance, altitude, pressure, angle, 2theta, energy, raman shift, m/z, ppm, cm-1, hz, "
    "seconds, minutes, hours, elapsed, elapsed time, cycles"
)
COUNTER_NAMES = _words("no, nr, index, record, cycle, cycle nr., frame, frame#, sub frame, step")
# What a row or column may be called that gives the grid once more, in another unit.
SECOND_AXIS_NAMES = (
    *(name for name in (*GRID_NAMES, *UNITS) if len(name) > 1),
    *COUNTER_NAMES,
    *_words("seconds, minutes, hours, days, years, elapsed, elapsed time, energy, raman shift, pixel"),
)
# The rows that describe curves in columns.
HEADER_ROW_NAMES = ("id", *LABEL_NAMES, "unit", "units")

# Patterns of names, with # for a number: hours, the grids of spectra and series, and R's for bare columns.
HOUR_FORMS = _words("h#, #h, hour#, hour_#, hour #, he#, hr#")
GRID_FORMS = _words("t#, #nm")
DEFAULT_FORMS = _words("x#, v#")

SUMMARY_NAMES = _words("total, sum, mean, average, avg")
SPREAD_NAMES = _words("sd, std, stdev, sem")
STATISTIC_NAMES = (*SUMMARY_NAMES, *SPREAD_NAMES, *_words("median, min, max, minimum, maximum, count"))
CLOSING_WORDS = _words("end, eof, note, notes, source, comment, comments, remarks, results")
TEMPERATURE = re.compile(r"t ?°.*|temp(eratur.?|érature)?([\W_].*)?")
_PLACES_AND_DATES = _words("annual, year, month, day, date, time, lat, latitude, lon, long, longitude")
_ASIDE_WORDS = "|".join((*SUMMARY_NAMES, *SPREAD_NAMES, *_PLACES_AND_DATES, "elevation", "altitude"))
# What stands beside the curves, and is none.
ASIDE = re.compile(rf"(({_ASIDE_WORDS})[-_. ]*)+|{TEMPERATURE.pattern}")


def plain(name: str) -> str:
    """A column's name without case, and without a unit in brackets."""
    return re.sub(r"\s*[(\[].*[)\]]$", "", name.strip().lower())


def shape_of(name: str) -> str:
    """A name with a for each word and # for each number, so that A1 and B12 are alike."""
    return re.sub(r"\d+", "#", re.sub(r"[^\W\d]+", "a", name))
