"""Where a step's detections lie, for RViz and for the live page."""

from typing import Any

import numpy as np

from cogradar_ros.arrays import Floats
from cogradar_ros.radar.geometry import direction


def detected_points(frames: dict[str, Any], radar: Floats) -> Floats:
    """The (k, 3) places of the detections among a step's frames, which are keyed by topic."""
    if look := frames.get("detections"):
        reach, azimuth, elevation, _ = look.measurement.T
        return radar + reach[:, None] * direction(azimuth, elevation)
    if look := frames.get("measurements"):
        variance = look.variance.reshape(len(look.position), -1)  # one for a target, or each axis
        return look.position[(variance > 0).all(axis=1)]
    return np.empty((0, 3))
