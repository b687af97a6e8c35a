"""The look of the figures, and the text by which nbval compares them."""

from wsnlab.experiments.plots.figure_text import TIMED
from wsnlab.experiments.plots.style import (
    BLUE,
    GREEN,
    GREY,
    INDIGO,
    METHOD_STYLES,
    OLIVE,
    ORANGE,
    PINK,
    RED,
    SKY,
    WINE,
    draw_arrows,
)

__all__ = [
    "BLUE",
    "GREEN",
    "GREY",
    "INDIGO",
    "METHOD_STYLES",
    "OLIVE",
    "ORANGE",
    "PINK",
    "RED",
    "SKY",
    "TIMED",
    "WINE",
    "draw_arrows",
]
