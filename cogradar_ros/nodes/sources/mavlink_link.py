"""One MAVLink link: who speaks on it, which target each of them is, and what we send."""

from collections.abc import Callable
from dataclasses import dataclass
from time import monotonic
from typing import Any, NamedTuple

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from cogradar_ros.arrays import Floats
from cogradar_ros.nodes.sources.mavlink_transport import Address, open_transport
from cogradar_ros.nodes.sources.mavlink_vehicle import GLOBAL, LOCAL, Vehicle

_OUR_IDS = (245, mavlink.MAV_COMP_ID_ONBOARD_COMPUTER)
"""A companion computer's. A ground station's would trip its loss failsafe when the run ends."""
_POSITION_AND_VELOCITY = (
    mavlink.POSITION_TARGET_TYPEMASK_AX_IGNORE
    | mavlink.POSITION_TARGET_TYPEMASK_AY_IGNORE
    | mavlink.POSITION_TARGET_TYPEMASK_AZ_IGNORE
    | mavlink.POSITION_TARGET_TYPEMASK_YAW_IGNORE
    | mavlink.POSITION_TARGET_TYPEMASK_YAW_RATE_IGNORE
)
_HEARTBEAT_S = 1.0
"""MAVLink's usual period. It is also how long an autopilot has to speak before another component
is taken, and how long a vehicle is silent before a successor is."""
_CALLING_SCHEMES = ("udpout", "tcp", "serial")
"""On links that we open, the other end may stay silent until it has had a heartbeat."""
_STREAM_HZ = (4, 50)
"""Positions are asked for at twice the radar's rate, within what a telemetry radio carries."""
_LANDED_STATE = "EXTENDED_SYS_STATE"
_MOST_READS = 2000  # per poll, so that a flood cannot hold the loop up
_MOST_SPEAKERS = 1024


class Speaker(NamedTuple):
    """One origin of messages."""

    sender: Any
    system: int
    component: int


@dataclass
class _Heard:
    """When a speaker was last heard at all, and when it first and last gave a position."""

    last: float
    first_position: float | None = None
    last_position: float = 0.0
    is_autopilot: bool = False
    is_landed: bool = False


class Link:
    """A port, shared by the vehicles on it. Each vehicle follows exactly one speaker."""

    def __init__(self, address: Address, rate_hz: float, warn: Callable[[str], None]) -> None:
        self.vehicles: list[Vehicle] = []
        self._address, self._warn = address, warn
        self._interval_us = 1e6 / min(max(2 * rate_hz, _STREAM_HZ[0]), _STREAM_HZ[1])
        self._transport = open_transport(address)
        self._writer, self._reader = mavlink.MAVLink(None, *_OUR_IDS), _new_reader()
        self._heard: dict[Speaker, _Heard] = {}
        self._followed: dict[Vehicle, Speaker] = {}
        self._opened_at, self._heartbeat_due = monotonic(), 0.0

    def poll(self) -> None:
        """Hand on whatever has arrived."""
        if self._address.scheme in _CALLING_SCHEMES and monotonic() >= self._heartbeat_due:
            self._heartbeat_due = monotonic() + _HEARTBEAT_S
            kind, state = mavlink.MAV_TYPE_ONBOARD_CONTROLLER, mavlink.MAV_STATE_ACTIVE
            self._send(
                self._writer.heartbeat_encode(kind, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, state)
            )
        for _ in range(_MOST_READS):
            if (received := self._transport.receive()) is None:
                return
            for message in self._reader.parse_buffer(received[0]) or ():
                self._route(message, received[1])
            if self._reader.buf_len() and not self._transport.is_stream:
                self._reader = _new_reader()  # a packet cut short must not swallow the next one

    def _route(self, message: Any, sender: Any) -> None:
        kind = message.get_type()
        is_autopilot = kind == "HEARTBEAT" and message.autopilot != mavlink.MAV_AUTOPILOT_INVALID
        if not is_autopilot and kind not in (LOCAL, GLOBAL, _LANDED_STATE):
            return
        speaker = Speaker(sender, message.get_srcSystem(), message.get_srcComponent())
        now = monotonic()
        if speaker not in self._heard and len(self._heard) >= _MOST_SPEAKERS:
            del self._heard[next(one for one in self._heard if one not in self._followed.values())]
        heard = self._heard.setdefault(speaker, _Heard(now))
        heard.last, heard.is_autopilot = now, heard.is_autopilot or is_autopilot
        if is_autopilot:
            self._request_positions(speaker)
            return
        if kind == _LANDED_STATE:
            heard.is_landed = message.landed_state == mavlink.MAV_LANDED_STATE_ON_GROUND
            return
        heard.first_position, heard.last_position = heard.first_position or now, now
        for vehicle in self.vehicles:
            if self._followed.get(vehicle) != speaker and self._may_follow(vehicle, speaker):
                self._followed[vehicle] = speaker
            if self._followed.get(vehicle) == speaker:
                vehicle.hear(message)
        if speaker not in self._followed.values():
            self._warn_of_rivals(speaker)

    def _fits(self, vehicle: Vehicle, speaker: Speaker) -> bool:
        """Whether the target's keys allow this speaker. One without a system takes a free one."""
        if vehicle.component not in (None, speaker.component):
            return False
        taken = {one.system for one in self.vehicles}
        taken |= {theirs.system for one, theirs in self._followed.items() if one is not vehicle}
        return speaker.system == vehicle.system if vehicle.system else speaker.system not in taken

    def _may_follow(self, vehicle: Vehicle, speaker: Speaker) -> bool:
        heard, old = self._heard[speaker], self._followed.get(vehicle)
        if not self._fits(vehicle, speaker) or heard.first_position is None:
            return False
        if old is None:
            is_usual = heard.is_autopilot or speaker.component == mavlink.MAV_COMP_ID_AUTOPILOT1
            return bool(
                is_usual or vehicle.component or heard.last - heard.first_position > _HEARTBEAT_S
            )
        # A successor: it began only after the old speaker ended, and has changed one thing.
        ended = self._heard[old].last_position
        if heard.first_position < ended or heard.last - ended < _HEARTBEAT_S:
            return False
        if speaker[1:] == old[1:]:
            return True
        if vehicle.is_steered or speaker._replace(system=old.system) != old:
            return False
        self._warn(
            f"{vehicle.name}: MAVLink system {old.system} became {speaker.system}, and is followed."
        )
        return True

    def _warn_of_rivals(self, rival: Speaker) -> None:
        since = self._heard[rival].first_position or 0.0
        for vehicle, speaker in self._followed.items():
            if speaker.system != rival.system or self._heard[speaker].last_position < since:
                continue
            if speaker.component == rival.component:
                vehicle.warn_of_second_sender(rival.system)
            elif vehicle.component is None:
                self._warn(
                    f"{vehicle.name}: components {speaker.component} and {rival.component} of "
                    f"MAVLink system {rival.system} both send positions. Only {speaker.component} "
                    "is followed; `component_id` chooses."
                )

    def _request_positions(self, speaker: Speaker) -> None:
        """ArduPilot streams nothing until it is asked. It may store a rate that is asked for with
        REQUEST_DATA_STREAM, but forgets this one when it restarts."""
        waiting = [one for one in self.vehicles if one.is_waiting and self._fits(one, speaker)]
        for kind in dict.fromkeys(kind for one in waiting for kind in one.kinds):
            command = mavlink.MAV_CMD_SET_MESSAGE_INTERVAL
            values = getattr(mavlink, f"MAVLINK_MSG_ID_{kind}"), self._interval_us, 0, 0, 0, 0, 0
            self._send(self._writer.command_long_encode(*speaker[1:], command, 0, *values), speaker)

    def steer(self, vehicle: Vehicle, position: Floats, velocity: Floats) -> None:
        """Send a setpoint in north-east-down to the vehicle's own speaker, and to no other."""
        if speaker := self._followed.get(vehicle):
            milliseconds = round(1e3 * (monotonic() - self._opened_at)) % 2**32
            how = mavlink.MAV_FRAME_LOCAL_NED, _POSITION_AND_VELOCITY
            message = self._writer.set_position_target_local_ned_encode(
                milliseconds, *speaker[1:], *how, *position, *velocity, 0, 0, 0, 0, 0
            )
            self._send(message, speaker)

    def is_landed(self, vehicle: Vehicle) -> bool:
        """Whether the vehicle last said that it is on the ground. PX4 says so unasked."""
        speaker = self._followed.get(vehicle)
        return speaker is not None and self._heard[speaker].is_landed

    def _send(self, message: Any, to: Speaker | None = None) -> None:
        self._transport.send(message.pack(self._writer), to and to.sender)
        self._writer.seq = (self._writer.seq + 1) % 256

    def why_absent(self, vehicle: Vehicle) -> str:
        """What is heard on the link instead of the vehicle's positions."""
        lately = monotonic() - 3 * _HEARTBEAT_S
        speakers = [one for one, heard in self._heard.items() if heard.last > lately]
        systems = sorted({one.system for one in speakers})
        if self._transport.trouble or not systems:
            return self._transport.trouble and f"is not heard: {self._transport.trouble}"
        noun = "systems" if len(systems) > 1 else "system"
        heard = f"{noun} {', '.join(map(str, systems[:12]))}"
        return f"gives no {' or '.join(vehicle.kinds)} for this target; the link carries {heard}"

    def close(self) -> None:
        """Free the port."""
        self._transport.close()


def _new_reader() -> Any:
    reader = mavlink.MAVLink(None)
    reader.robust_parsing = True
    return reader
