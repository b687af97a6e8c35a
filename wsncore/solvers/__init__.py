"""Section III and the baselines, readable beside the paper, and `design`, which runs them."""

from typing import TYPE_CHECKING

from wsncore import moved

if not TYPE_CHECKING:
    __getattr__ = moved.attributes_of(__name__)
