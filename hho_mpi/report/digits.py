"""Numbers with no more digits than their error bars support."""

import math

BAR_DIGITS = 2
UNBOUNDED_DIGITS = 3  # of a value whose error is not known
PLAIN = (1e-4, 1e7)  # sizes that are written without an exponent
PLAIN_BAR = 1e-6  # the least such, for the bar of a value that has none


def with_bar(value: float, error: float, unit: str = "") -> str:
    """The bar is rounded up, and the value to the bar's last digit."""
    if not math.isfinite(error):
        return f"{rounded(value, error)}{unit} (no bar)"
    bar = "0"
    if error:
        place = _last_place(error)
        least_plain = PLAIN_BAR if abs(value) >= PLAIN[0] else PLAIN[0]
        bar = _to_place(_rounded_up(error, place), place, least_plain)
    return f"{rounded(value, error)}{unit} +/- {bar}{unit}"


def rounded(value: float, error: float) -> str:
    if not (math.isfinite(error) and math.isfinite(value)):
        return f"{value:.{UNBOUNDED_DIGITS}g}"
    return _to_place(value, _last_place(error)) if error else f"{value:.15g}"


def percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g}%"


def _last_place(error: float) -> int:
    """The power of ten of the bar's last digit. Rounding up may carry, as from 9.96 to 10."""
    place = _exponent(error) - BAR_DIGITS + 1
    return _exponent(_rounded_up(error, place)) - BAR_DIGITS + 1


def _rounded_up(error: float, place: int) -> float:
    return math.ceil(error / 10.0**place - 1e-9) * 10.0**place


def _exponent(number: float) -> int:
    return int(f"{number:.14e}".partition("e")[2])


def _to_place(number: float, place: int, least_plain: float = PLAIN[0]) -> str:
    if not (number := round(number, -place)):
        return "0"
    if least_plain <= abs(number) < PLAIN[1]:
        return f"{number:.{max(-place, 0)}f}"
    return f"{number:.{_exponent(number) - place}e}"
