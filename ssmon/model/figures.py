"""Numbers as they stand in a sentence."""


def beside_good(value: float, low: float, high: float, unit: str = "") -> str:
    shown, lowest, highest = apart(value, low, high)
    return f"{shown}{unit} (good {lowest}" + (f" to {highest})" if lowest != highest else ")")


def from_to(low: float, high: float) -> str:
    return "{} to {}".format(*apart(low, high))


def brief(value: float, digits: int) -> str:
    """1200 where the format g would write 1.2e+03, and 0 for -0."""
    return f"{float(f'{value:.{digits}g}') + 0:.9g}"


def apart(*values: float) -> list[str]:
    """With three digits, or as many as it takes to tell the first from the others."""
    for digits in range(3, 9):
        shown = [brief(value, digits) for value in values]
        if shown[0] not in shown[1:]:
            break
    return shown
