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
    """With three digits, or as many as it takes to show how far the first lies from the others."""
    gap = min(abs(values[0] - other) for other in values[1:])
    for digits in range(3, 9):
        shown = [brief(value, digits) for value in values]
        errors = (abs(float(text) - value) for text, value in zip(shown, values, strict=True))
        if max(errors) <= gap / 5 or not gap:
            break
    return shown
