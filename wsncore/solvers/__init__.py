"""Section III and the baselines, readable beside the paper, and `design`, which runs them."""

from wsncore import moved

__getattr__ = moved.attributes_of(__name__)
