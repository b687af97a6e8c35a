"""Random values that a reader could give each parameter, small enough to run in seconds.

A parameter that is not listed keeps its default. A notebook may refuse a combination by name, such
as more selected sensors than there are, and the values are then drawn again.
"""

import numpy as np


def count(least, most):
    return lambda rng: int(rng.integers(least, most + 1))


def between(least, most):
    return lambda rng: round(float(rng.uniform(least, most)), 2)


def decades(least, most):
    """Uniform in the logarithm."""
    return lambda rng: float(f"{np.exp(rng.uniform(np.log(least), np.log(most))):.2g}")


def one_of(*values):
    return lambda rng: values[rng.integers(len(values))]


def rising(draw, least=1, most=3):
    """A sorted list of so many draws, without repeats."""
    return lambda rng: sorted({draw(rng) for _ in range(rng.integers(least, most + 1))})


def pair(draw):
    return lambda rng: sorted([draw(rng), draw(rng)])


# These set a run's length, so they are always drawn.
SIZES = {
    "seed": count(0, 10**6),
    "realizations": count(1, 3),
    "timing_realizations": count(1, 2),
    "design_draws": count(1, 2),
    "random_cases": count(1, 60),
    "batch": count(1, 30),
    "trials": count(10, 300),
    "sizes": rising(count(2, 20)),
    "sensors": count(2, 16),
    "nodes": count(2, 20),
    "selected": count(1, 8),
    "clarabel_nodes": count(2, 8),
    "joint_settings": count(0, 1),
    "timed_settings": count(0, 1),
    "receiver_noises": rising(decades(1e-5, 10)),
}

# Each of these is drawn half of the time.
SETTINGS = {
    "antennas": one_of(1, 2, 3, 4, 6, 8, 16),
    "theta": one_of(0.0, -3.0, 0.1, 1.0, 100.0),
    "receiver_noise": decades(1e-5, 10),
    "sensor_noise_range": pair(decades(1e-4, 1)),
    "distance_range": pair(decades(1, 100)),
    "path_loss": between(0, 3),
    "independent_phases": one_of(True, False),
    "noise_spread": between(1, 10),
    "spacing": between(5, 40),
    "radio_range": between(5, 60),
    "min_distance": between(0, 6),
    "tolerance": decades(1e-6, 1e-2),
    "gap": decades(1e-3, 0.1),
    "spread": decades(0.1, 30),
    "correlation_length": decades(1, 100),
    "phase_errors": rising(between(0, 90)),
    "channel_errors": rising(between(-40, 5)),
    "matched_snrs": rising(between(-20, 40)),
    "message_noise": decades(1e-6, 0.1),
    "message_snr": between(0, 60),
    "loss": one_of(0.0, 0.05, 0.2, 0.5, 0.7),
    "rho": decades(0.03, 20),
    "devices": count(1, 20),
    "elements": count(1, 100),
    "levels": one_of(2, 3, 4, 8, 16),
    "reference_loss_db": between(0, 60),
    "noise_floor_dbm": between(-120, -60),
    "drift": decades(1e-5, 0.1),
    "reading_noise": decades(1e-3, 1),
    "radius": between(5, 60),
    "sensor_noise": decades(1e-4, 1),
    "node_sensor_noise": decades(1e-4, 1),
    "node_receiver_noise": decades(1e-5, 10),
}


def draw_parameters(defaults, rng):
    """Draw values for a notebook with these defaults. Text stays text, as papermill has it."""
    drawn = {}
    for name, default in defaults.items():
        if name in SIZES:
            drawn[name] = SIZES[name](rng)
        elif name in SETTINGS and rng.random() < 0.5:
            value = SETTINGS[name](rng)
            drawn[name] = str(value) if isinstance(default, str) else value
    return drawn
