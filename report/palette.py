"""Colours that stay apart under every common colour blindness: Okabe and Ito's, and the cividis ramp."""

BLUE = "#0072b2"
ORANGE = "#e69f00"
GREEN = "#009e73"
VERMILION = "#d55e00"
PURPLE = "#cc79a7"
SKY = "#56b4e9"
INK = "#1c2430"
GREY = "#7c8694"
PALE = "#d5dae1"

FLEET = BLUE
REFERENCE = ORANGE
BOUND = GREEN
FAULT = VERMILION
FRESH = SKY
STALE = ORANGE
FAILED = INK

SERIES = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, INK, GREY)
"""For things that have no order, such as methods and items."""
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
"""Matplotlib's names. There is one fewer than colours, so the pairs repeat only after 56 series."""
RAMP = ("#fee838", "#c8b866", "#948e77", "#666970", "#35456c", "#00224e")
"""For an amount, from least to most."""


def colour(series: int) -> str:
    """The colour of the series with this index."""
    return SERIES[series % len(SERIES)]


def marker(series: int) -> str:
    """Its marker, so that colour is never the only cue."""
    return MARKERS[series % len(MARKERS)]
