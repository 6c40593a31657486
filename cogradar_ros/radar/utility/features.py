"""The scenario's utility model at work: checked features of the radar's tracks, or of a guess."""

from typing import Any

import numpy as np

from cogradar_ros.arrays import Floats
from cogradar_ros.errors import InputError, RunError
from cogradar_ros.plugins.loading import attributed_to, checked_array
from cogradar_ros.plugins.parts import known_part
from cogradar_ros.radar.geometry import sight
from cogradar_ros.radar.sensors.base import cross_sections, known_sensor
from cogradar_ros.radar.utility.base import SeenTracks
from cogradar_ros.radar.view import RadarView


def chosen_features(scenario: RadarView) -> list[str] | None:
    """`utility.features`, checked and spelt out. None in the paper's model."""
    keys, model = scenario.utility, known_part("utility", scenario.utility.model)
    if model is None:  # a dataset opens without the plug-in that made it
        return keys.features
    if not keys.has_features:
        if keys.features:
            raise InputError("utility.features: needs a utility.model that has some, as doctrine")
        return None
    names = model.names_in(scenario)
    if len(set(names)) < 2 or not all(isinstance(name, str) for name in names):
        raise InputError(f"utility {model.name} needs `names`: a tuple of two or more features")
    chosen = keys.features or list(names)
    if len(set(chosen) & set(names)) < len(chosen):
        raise InputError(f"utility.features: name each at most once, of {', '.join(names)}")
    return chosen


class Features:
    """Arrays may have any leading axes."""

    def __init__(self, scenario: RadarView) -> None:
        model, sensor = known_part("utility", scenario.utility.model), known_sensor(scenario)
        if model is None:
            raise InputError(f"utility.model {scenario.utility.model} needs its --plugin")
        with attributed_to(model):
            self._model = model(scenario)
        self._names = model.names_in(scenario)
        self._columns = [self._names.index(name) for name in chosen_features(scenario) or ()]
        self._origin, self._radar = np.array(scenario.sensor.position), sensor.radar(scenario)
        self._measures_echoes = sensor.output == "detections"
        self._rcs = cross_sections(scenario)

    def of_tracks(self, state: Floats, alpha: Floats, snr_db: Floats | None) -> Floats:
        """Φ, (..., n, d), of track states (..., n, 6).

        Without a measured `snr_db`, every target is taken for a small drone at its track's range.
        """
        offset = state[..., :3] - self._origin
        if snr_db is None:
            snr_db = 10 * np.log10(self._radar.echo_snr(sight(offset)[0]))
        seen = SeenTracks(offset, *map(np.array, (state[..., 3:], snr_db, alpha)))
        model, shape = self._model, (*alpha.shape, len(self._names))
        with attributed_to(model):
            if model.batched or alpha.ndim == 1:
                values = checked_array(model, "features", model.features(seen), shape)
            else:
                values = np.empty(shape)
                for index in np.ndindex(alpha.shape[:-1]):
                    row = model.features(SeenTracks(*(column[index] for column in seen)))
                    values[index] = checked_array(model, "features", row, shape[-2:])
        if values.size and not -1e-9 <= values.min() <= values.max() <= 1 + 1e-9:
            raise RunError(f"utility {model.name} returned features that are not from 0 to 1")
        return values[..., self._columns].clip(0.0, 1.0)

    def expected(self, motion: Floats, alpha: Floats, error_db: Any = 0.0) -> Floats:
        """Φ as the owner of the targets estimates it, from their motion and cross-sections."""
        state, snr_db = np.broadcast_to(motion, (*alpha.shape, 6)), None
        if self._measures_echoes:
            radar, (reach, towards) = self._radar, sight(state[..., :3] - self._origin)
            gain = radar.gain * radar.scan_loss(towards)
            snr_db = 10 * np.log10(radar.echo_snr(reach, self._rcs, 1.0, gain)) + error_db
        return self.of_tracks(state, alpha, snr_db)
