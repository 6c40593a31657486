"""Track management: association, confirmation, deletion, and who holds each designated place."""

from math import ceil

import numpy as np
from scipy.special import chdtri

from cogradar_ros.arrays import Bools, Floats, Ints
from cogradar_ros.radar.batches import Batch, order_by
from cogradar_ros.radar.frames import CONFIRMED, TENTATIVE, VACANT, Handovers, Tracks, TrackTable
from cogradar_ros.radar.geometry import ranks
from cogradar_ros.radar.trackers.association import jpda, nearest
from cogradar_ros.radar.trackers.gaussians import Gaussians, Pairs, renewed_rows
from cogradar_ros.radar.trackers.options import FASTEST_SIGMAS, TrackingOptions
from cogradar_ros.radar.trackers.places import Places, follow_holders, matches, place_tracks
from cogradar_ros.radar.trackers.plots import Plots
from cogradar_ros.radar.view import RadarView
from cogradar_ros.radar.world import World

_ROW = np.dtype(
    [(name, np.int64) for name in ("replica", "number", "place", "hits", "misses", "quiet")]
    + [("snr_db", float)]
)
"""A track's record. `misses` counts all its steps without a hit, `quiet` those since the last."""
_HANDOVER_M = 100.0  # σ to which a target that keeps to a station is known before any look
_LEAST_DENSITY, _LARGEST_ODDS = 1e-20, 1e20  # keep JPDA's products of odds within range
# The order of cued looks is by SNR, which tells a target from clutter, with these in dB:
_HIT_WORTH, _MISS_COST, _VACANT_WORTH = 10.0, 3.0, 18.0


class TrackKeeper:
    """Keeps the tracks of a batch of replicas.

    Confirmed tracks choose detections first, tentative ones next, and the rest start tracks.
    Each of the n designated targets has a place. It starts vacant at the target's station, and
    is vacant again, where it was last seen, when its track is deleted. A confirmed track without
    a place takes the nearest one that it fits and that is vacant or has gone quiet.

    An uncued target only adds a spare place, which says nothing of where or who it is. A confirmed
    track that fits no other place takes the first spare one, and frees it when it is deleted.

    Attributes:
        tracks: After a step, the places' means (replicas, n, 6) and covariances.
        table: After a step, every track and every vacant place, in the order of cued looks.
    """

    tracks: Tracks
    table: Batch

    def __init__(
        self, scenario: RadarView, options: TrackingOptions, estimates: Gaussians, replicas: int
    ) -> None:
        world = World(scenario)
        self._options, self._estimates, self._shape = options, estimates, (replicas, world.n)
        self._jpda, self._scale = scenario.tracker.association == "jpda", world.alpha_scale
        self._origin = np.array([*scenario.sensor.position, 0.0, 0.0, 0.0])
        self._gates = chdtri([3, 4], 1 - options.gate_probability)
        self._coast = max(ceil(options.coast_s / world.dt - 1e-9), 2)
        self._stride = options.speed_mps * world.dt
        self._rows, self._started = np.empty(0, _ROW), np.zeros(replicas, np.int64)
        self._steps = 0
        self._spare = None if world.cued.all() else np.tile(~world.cued, (replicas, 1))
        cue = np.where(world.probing & world.cued, _HANDOVER_M**2, np.inf)
        cue, self._unknown_variance = cue.clip(max=world.initial_variance), world.initial_variance
        self._places = Places(
            position=np.tile(world.cues - self._origin[:3], (replicas, 1, 1)),
            variance=np.tile(cue, (replicas, 1)),
            unseen=np.zeros(self._shape, np.int64),
            ever_held=np.zeros(self._shape, bool),
            unplaced=np.tile(~world.probing, (replicas, 1)),
        )
        self._awaits_handovers = False

    def hand_over(self, replica: int, handovers: Handovers) -> None:
        """Move vacant places to where their targets are said to be.

        From the first call on, the place of an outside target takes no track until it is named.
        Without any, it takes the first track that no other place does.
        """
        held = self._rows["place"][self._rows["replica"] == replica]
        vacant = ~np.isin(handovers.place, held)
        places, spot = self._places, (replica, handovers.place[vacant])
        places.position[spot] = handovers.position[vacant] - self._origin[:3]
        places.variance[spot], places.unseen[spot] = handovers.sigma[vacant] ** 2, 0
        places.unplaced[spot] = places.ever_held[spot] = False
        self._awaits_handovers = True

    def step(self, plots: Plots, skipped: int = 0) -> Floats:
        """Take in one step's detections. Returns α (replicas, n), which is 0 for a vacant place.

        α = scale · 9 / Tr(Σ), where Σ is the position covariance predicted for the next look.
        """
        estimates, rows = self._estimates, self._rows
        for _ in range(skipped):
            estimates.predict()
        gate = self._gates[1 * (plots.sigma[:, 3] > 0)]
        pairs = estimates.gate(rows["replica"].copy(), self._shape[0], plots, gate)
        confirmed = self._confirmed()
        weight, used = self._associate(plots, pairs, gate, confirmed)
        estimates.update(plots, pairs, weight, confirmed)
        hit = np.bincount(pairs.track, weight, len(rows)) > 0.5
        self._start_and_end(plots, hit, used, skipped)
        state, error = estimates.centres()
        self._places.unseen[:] += 1 + skipped
        self._designate(state, error / 3)
        held, alpha = np.flatnonzero(self._rows["place"] >= 0), np.zeros(self._shape)
        spot = self._rows["replica"][held], self._rows["place"][held]
        self._publish(state, held)
        estimates.predict()
        alpha[spot] = self._scale * 9 / estimates.centres()[1][held]
        self._steps += 1
        return alpha

    def _confirmed(self) -> Bools:
        return self._rows["hits"] >= self._options.confirm_hits

    def _associate(
        self, plots: Plots, pairs: Pairs, gate: Floats, confirmed: Bools
    ) -> tuple[Floats, Bools]:
        """The probability of each pair, and the detections that are spoken for.

        A target gives one detection, so a track speaks for one only, even where JPDA updates it
        with several. The others in its gate may be a neighbour's, and can start its track.
        """
        track, detection, options = pairs.track, pairs.detection, self._options
        saving = np.sqrt(gate[detection]) - np.sqrt(pairs.distance)
        weight, used, first = np.zeros(len(track)), np.zeros(len(gate), bool), confirmed[track]
        if self._jpda:
            seen = options.detection_probability
            density = np.maximum(plots.clutter_density[detection[first]], _LEAST_DENSITY)
            missed = 1 - seen * options.gate_probability
            odds = seen * pairs.likelihood[first] / (density * missed)
            weight[first] = jpda(track[first], detection[first], np.minimum(odds, _LARGEST_ODDS))
            taken = nearest(track[first], detection[first], weight[first])
        else:
            weight[first] = taken = nearest(track[first], detection[first], saving[first])
        used[detection[first][taken]] = True
        second = ~(first | used[detection])
        weight[second] = taken = nearest(track[second], detection[second], saving[second])
        used[detection[second][taken]] = True
        return weight, used

    def _start_and_end(self, plots: Plots, hit: Bools, used: Bools, skipped: int) -> None:
        rows, options = self._rows, self._options
        rows["hits"] += hit
        rows["misses"] += ~hit
        rows["quiet"] = np.where(hit, 0, rows["quiet"] + 1 + skipped)
        hopeful = rows["misses"] <= options.confirm_steps - options.confirm_hits
        kept = np.where(self._confirmed(), rows["quiet"] < self._coast, hopeful)
        plausible = np.abs(plots.rate) <= FASTEST_SIGMAS * options.speed_mps
        new = (~used & (plausible | (plots.sigma[:, 3] == 0))).nonzero()[0]
        replica, added = plots.replica[new], np.zeros(len(new), _ROW)
        added["replica"] = replica
        added["number"] = (self._started[replica] + ranks(replica)) % 2**31
        added["place"], added["hits"], added["snr_db"] = -1, 1, plots.snr_db[new]
        self._started += np.bincount(replica, minlength=self._shape[0])
        self._rows = renewed_rows(rows, kept, added)
        self._estimates.renew(kept, plots, new)

    def _designate(self, state: Floats, variance: Floats) -> None:
        rows, places = self._rows, self._places
        follow_holders(places, rows, state, variance)
        is_open = ~places.ever_held | (places.unseen >= self._options.confirm_hits)
        if self._awaits_handovers:
            is_open &= ~places.unplaced
        if self._spare is None:
            self._give_fitting_places(is_open, state, variance)
            return
        is_unused = self._spare.copy()
        holders = rows["place"] >= 0
        is_unused[rows["replica"][holders], rows["place"][holders]] = False
        places.position[is_unused], places.unseen[is_unused] = 0.0, 0
        places.variance[is_unused] = self._unknown_variance
        self._give_fitting_places(is_open & ~is_unused, state, variance)
        self._give_spare_places(is_unused, state, variance)

    def _free_tracks(self) -> Ints:
        """The confirmed tracks without a place that were just hit."""
        rows = self._rows
        return (self._confirmed() & (rows["place"] < 0) & (rows["quiet"] == 0)).nonzero()[0]

    def _give_spare_places(self, is_unused: Bools, state: Floats, variance: Floats) -> None:
        rows, free = self._rows, self._free_tracks()
        for track in free:
            unused = is_unused[rows["replica"][track]]
            if unused.any():
                rows["place"][track] = place = unused.argmax()
                unused[place] = False
        if len(free):
            follow_holders(self._places, rows, state, variance)

    def _give_fitting_places(self, is_open: Bools, state: Floats, variance: Floats) -> None:
        rows, places, n, free = self._rows, self._places, self._shape[1], self._free_tracks()
        track, slot, misfit = matches(
            places, is_open, self._doubt(), self._gates[0], rows, free, state, variance
        )
        if not len(track):
            return
        chosen, taken = nearest(track, slot, 1 / (1 + misfit)), np.zeros(is_open.size, bool)
        taken[slot[chosen]] = True
        ousted = (rows["place"] >= 0) & taken[rows["replica"] * n + rows["place"]]
        rows["place"][ousted], rows["hits"][ousted] = -1, 0  # tentative and hopeless, so dropped
        rows["misses"][ousted] = self._options.confirm_steps
        rows["place"][track[chosen]] = slot[chosen] % n
        follow_holders(places, rows, state, variance)

    def _doubt(self) -> Floats:
        """The variance per axis of where each place's target may have got to."""
        return self._places.variance + (self._stride * self._places.unseen) ** 2

    def _publish(self, state: Floats, held: Ints) -> None:
        rows, n = self._rows, self._shape[1]
        holders = held, *self._estimates.moments(6, held)
        means, covariances, vacant = place_tracks(
            self._places, self._doubt(), self._options.speed_mps**2, self._origin, rows, *holders
        )
        self.tracks = Tracks(means, covariances)

        replica, place = vacant.nonzero()
        worth = rows["snr_db"] + _HIT_WORTH * (rows["hits"] - 1) - _MISS_COST * rows["misses"]
        in_turn = _VACANT_WORTH + (np.arange(n) + self._steps) % n / n
        everyone: Ints = np.concatenate([rows["replica"], replica])
        order = order_by(everyone, -np.concatenate([worth, in_turn[place]]))
        columns = (
            (rows["number"], np.full(len(place), -1)),
            (rows["place"], place),
            (np.where(self._confirmed(), CONFIRMED, TENTATIVE), np.full(len(place), VACANT)),
            (state + self._origin, self.tracks.state.reshape(-1, 6).compress(vacant.ravel(), 0)),
        )
        table = TrackTable(*(np.concatenate(column).take(order, axis=0) for column in columns))
        self.table = Batch(everyone[order], table)
