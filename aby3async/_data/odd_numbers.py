"""Numbers that are no measurements: codes for a gap, such as 999, and dates, such as 20180123."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

MOST_CODES = 10
"""A column with more distinct values is a measurement."""

_NINES = (99, 999, 9999, 99999, 999999)
_CODES = np.array(
    [9, -7, -8, -9, -77, -88, 99.9, 999.9, -99.9, -999.9, 777, 888, 7777, 8888, 997, 998, 9997, 9998]
    + [sign * code for code in _NINES for sign in (1, -1)]
)
_BESIDE_99 = (77, 88, 97, 98)  # which are codes only in its company
_SMALL_CODES = (-3, -2, -1)  # which are ordinary values wherever others come near 0
_ENOUGH_OTHERS = 5
_FIRST_DAY, _LAST_DAY = 10_000, 60_000  # these decades, as spreadsheets, SAS, Stata and R count days
_FIRST_YEAR, _LAST_YEAR = 1900, 2100


def gap_codes(column: Floats) -> list[float]:
    """The usual codes for a gap that lie apart from the column's other values."""
    values = column[~np.isnan(column)]
    is_code, is_small = np.isin(values, _CODES), np.isin(values, _SMALL_CODES)
    found = []
    if is_small.any() and stays_clear_of_zero(values[~is_code & ~is_small]):
        found = np.unique(values[is_small]).tolist()
        values, is_code = values[~is_small], is_code[~is_small]
    for code, times in zip(*np.unique(values[is_code], return_counts=True), strict=True):
        companions = np.isin(values, _BESIDE_99 if code == 99 else ())
        others = values[~(is_code & (np.abs(values) > 0.7 * abs(code))) & ~companions]
        if _lies_apart(code, times, others):
            found.append(float(code))
    return found


def stays_clear_of_zero(values: Floats) -> bool:
    """As an age or a cholesterol does, but no count, score or difference."""
    return len(np.unique(values)) > MOST_CODES and bool(values.min() > values.std())


def _lies_apart(code: float, times: int, others: Floats) -> bool:
    if len(others) < _ENOUGH_OTHERS or not (width := np.ptp(others)):
        return bool((code > 900 or code <= -9) and not (others / code > 0.25).any())
    if code < 0 <= others.min():
        return True
    distance = max(code - others.max(), others.min() - code)
    # One value can lie far out by nature, but two seldom meet there.
    return bool(distance > width * (4 if times == 1 else 1 if abs(code) < 900 else 0.25))


def are_dates_in_digits(column: Floats) -> bool:
    """Year, month and day, or the same with the year last. Codes for a gap may be among them."""
    values = _whole_numbers(column)
    if not len(values) or not 10**6 <= values.min() <= values.max() < 10**8:
        return False

    def fit(year: Floats, month: Floats, day: Floats) -> bool:
        in_year = (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
        return bool((in_year & (year >= _FIRST_YEAR) & (year <= _LAST_YEAR)).all())

    high, low = np.divmod(values, 10**4)
    first, second = np.divmod(high, 100)
    return fit(high, *np.divmod(low, 100)) or fit(low, first, second) or fit(low, second, first)


def look_like_dates(times: Floats) -> bool:
    """Follow-up starts near 0. Years, and counts of days or seconds since some epoch, do not."""
    values = times[~np.isnan(times) & ~np.isin(times, _CODES)]
    if len(values) < _ENOUGH_OTHERS:
        return False
    low, high = np.quantile(values, [0.05, 0.95])
    in_years = low >= _FIRST_YEAR and high <= _LAST_YEAR
    return bool(in_years or (low >= _FIRST_DAY and (high <= _LAST_DAY or high < 2 * low) and high < 3 * low))


def are_serial_dates(column: Floats) -> bool:
    """As a spreadsheet shows the days from 1982 to 2036 once their format is lost."""
    values = _whole_numbers(column)
    return len(np.unique(values)) > _ENOUGH_OTHERS and bool(30_000 <= values.min() <= values.max() < 50_000)


def _whole_numbers(column: Floats) -> Floats:
    """Empty unless all are."""
    values = column[~np.isnan(column) & ~np.isin(column, (*_CODES, 0, 99999999))]
    return values if (np.floor(values) == values).all() else values[:0]
