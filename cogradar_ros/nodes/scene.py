"""The scene node: publishes the targets, paces the loop, and says when the run starts and ends."""

from time import monotonic, thread_time, time_ns
from typing import Any

from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header

from cogradar_ros.data.flights.load import load_flights
from cogradar_ros.engine.pacing import Pace
from cogradar_ros.engine.wiring import wiring
from cogradar_ros.nodes.runtime.conductor import Conductor
from cogradar_ros.nodes.runtime.graph import OBSERVERS, answer_topic, subscriptions
from cogradar_ros.nodes.runtime.packing import LightHeader, Stamp
from cogradar_ros.nodes.runtime.probe_inbox import ProbeInbox
from cogradar_ros.nodes.runtime.process import run_node
from cogradar_ros.nodes.runtime.wire import MAX_SKIPPED, best_effort
from cogradar_ros.nodes.sources.live_targets import Sources
from cogradar_ros.radar.scene import Scene
from cogradar_ros.topics import DEPTH, FRAME, PROBES


class SceneNode(Conductor):
    """Sends the next step when the last is answered and, in a paced run, its period has come."""

    def setup(self) -> None:
        scenario = self.scenario
        flights = load_flights(scenario)
        self._topic, self._is_live = wiring("scene", scenario).says[0], scenario.is_live
        self._period_ns = round(1e9 / scenario.rate_hz) if scenario.rate_hz else 0
        self._pace = Pace(1e9 / self._period_ns if self._period_ns else 0.0)
        self._reset = False
        self._busy_from_s = 0.0
        self._sim_time = scenario.use_sim_time or self.get_parameter("use_sim_time").value
        self._sim_ns: int | None = None
        if self._sim_time:
            self.create_subscription(Clock, "/clock", self._on_clock, best_effort(16))
        self._sources = Sources(self, self._now, self._time_jumped, self._restart_tracks)
        self._scene = Scene(scenario, flights, self._sources.by_target)
        obeys = PROBES in subscriptions(self.role, scenario)
        self._probes = ProbeInbox(self, self._scene) if obeys else None
        super().setup()

    def _now(self) -> float:
        """Seconds on the clock that paces the loop."""
        return (self._sim_ns or 0) / 1e9 if self._sim_time else monotonic()

    def _on_clock(self, clock: Clock) -> None:
        previous, self._sim_ns = self._sim_ns, clock.clock.sec * 10**9 + clock.clock.nanosec
        if previous is not None and self._sim_ns < previous:
            self._time_jumped("/clock")
            self._pace.restart(self._now())
        self.advance()

    def _restart_tracks(self) -> bool:
        """Have the next step start the tracks again. False if there are none yet."""
        self._reset = bool(self.steps or self.in_flight)
        return self._reset

    def _time_jumped(self, where: str) -> None:
        if self._restart_tracks():
            self.warn(
                f"Time jumped back on {where}: tracks start again; the privacy ledger stands."
            )

    def also_awaits(self) -> list[str]:
        return ["/clock"] if self._sim_time and self._period_ns and self._sim_ns is None else []

    def would_rather_wait(self) -> bool:
        return self._sources.are_starting()

    def begin(self) -> None:
        origin = self._now()
        if self._period_ns and not self._sim_time:
            period_s = (self._period_ns + 0.5) / 1e9
            timer = self.create_timer(period_s, self.advance, clock=self.steady_clock)
            # Periods start with the timer's ticks, however long it took to make.
            origin = self._now() + (timer.time_until_next_call() - self._period_ns) / 1e9
        self._pace.restart(origin)
        self._busy_from_s = thread_time()
        self.advance()

    def has_sent_all(self) -> bool:
        return self.steps + self.in_flight >= self.scenario.steps

    def advance(self) -> None:
        if self.in_flight or not self.may_send() or self._an_observer_is_behind():
            return
        if self._probes and not self._period_ns and self._probes.is_awaited():
            return
        skipped = self._pace.claim_period(self._now()) if self._period_ns else 0
        if skipped is None:
            return
        if self._probes:
            self._probes.before_step()
        live = self._sources.sample()
        # Simulated targets wait for a late step, so that a seed gives the same run at any rate.
        skipped = skipped if self._is_live else 0
        reset, self._reset = self._reset or skipped > MAX_SKIPPED, False
        targets = self._scene.step(live, 0 if reset else skipped, reset)
        header = self._stamp()
        self.take_turn()
        self._pace.sent(self.sent_at)
        self.say(self._topic, header, self.steps, targets)
        self._sources.send_setpoints(header, self._scene)
        if self.paused:
            self.on_pause()

    def on_answer(self, step: int, header: Any, frame: Any) -> None:
        if not self.in_flight:
            self.answers.next = self.steps
            self.drop(answer_topic(self.scenario), "out of order")
            return
        self.in_flight = False
        self._pace.answered(monotonic(), self._now())
        self.steps += 1
        self.advance()

    def _stamp(self) -> Any:
        if not (self._sim_time or self._is_live):  # only setpoints need a Header message
            return LightHeader(Stamp(*divmod(time_ns(), 10**9)), FRAME)
        if self._sim_ns is None:
            return self.header()
        return Header(stamp=Time(nanoseconds=self._sim_ns).to_msg(), frame_id=FRAME)

    def _an_observer_is_behind(self) -> bool:
        """In lock-step, wait for the recorder or the adversary before its queue overflows."""
        if not self._period_ns:
            for role in OBSERVERS:
                peer = self.roster.peers.get(role)
                if (
                    peer
                    and 0 < peer.step < self.steps - DEPTH // 2
                    and self.roster.is_working(role)
                ):
                    return True
        return False

    def on_pause(self) -> None:
        self._pace.pause()
        self._sources.hold()

    def on_end(self) -> None:
        self._sources.hold()
        if self.steps:
            self._sources.check_steering(has_ended=True)
        super().on_end()

    def tick(self) -> None:
        if self.ending is None:
            self._sources.check(self.running)
        super().tick()

    def trouble(self) -> str:
        return self._sources.trouble()

    def figures(self) -> dict[str, Any]:
        return {**self._pace.figures(), "late_probes": self._probes.late if self._probes else 0}

    def private_figures(self) -> dict[str, Any]:
        """`busy_ms` is this thread's processor time for a step: if composed, the whole loop's."""
        busy_s = thread_time() - self._busy_from_s
        return {"busy_ms": 1e3 * busy_s / self.steps} if self.steps else {}

    def teardown(self) -> None:
        self._sources.close()


def main() -> int:
    """Run the node."""
    return run_node(SceneNode)


if __name__ == "__main__":
    raise SystemExit(main())
