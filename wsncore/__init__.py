"""Sensor gain design for parameter estimation in wireless sensor networks."""

__version__ = "0.1.0"
