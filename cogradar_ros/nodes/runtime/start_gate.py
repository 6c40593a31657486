"""Decides when the scene may start: once every subscriber is matched, on both sides."""

from time import monotonic

from cogradar_ros.msg import Status
from cogradar_ros.nodes.runtime.externals import ExternalSubscription
from cogradar_ros.nodes.runtime.graph import OBSERVERS, publications, roles_of, subscriptions
from cogradar_ros.nodes.runtime.roster import Roster
from cogradar_ros.nodes.runtime.workspace import Workspace
from cogradar_ros.scenario.schema import Scenario

_STUCK_S, _RENEWAL_S = 15.0, 2.0


class StartGate:
    """Waits for the loop's nodes, and for observers that are here, or heard, or not yet overdue."""

    def __init__(
        self, scenario: Scenario, roster: Roster, workspace: Workspace | None, local: list[str]
    ) -> None:
        self._scenario, self._roster = scenario, roster
        self._workspace, self._local = workspace, local
        self._loop_ready_at: float | None = None
        self._unmatched_since: float | None = None
        self._renewed: list[str] = []
        self._renewed_at = 0.0
        roles = roles_of(scenario)
        self._hears = {role: subscriptions(role, scenario) for role in roles}
        self._publisher = {topic: role for role in roles for topic in publications(role, scenario)}
        self.outside: list[str] = []
        """Topics on which a node of the user's has been seen to publish."""
        self.external_subscriptions: list[ExternalSubscription] = []
        """The scene has found these. Their publishers must too, or the first step is lost."""

    def absent(self) -> list[str]:
        """The observers that the run goes without."""
        return [role for role in roles_of(self._scenario) if not self._is_expected(role)]

    def _is_expected(self, role: str) -> bool:
        if role not in OBSERVERS or self._roster.is_working(role):
            return True
        if role in self._local and self._workspace:
            return role not in self._roster.peers and not self._workspace.has_ended(role)
        ready_at = self._loop_ready_at
        return ready_at is None or monotonic() - ready_at < self._scenario.timeouts.observers_s

    def waiting_for(self) -> list[str]:
        """The expected roles that are not ready, or not matched with each other."""
        expected = [role for role in roles_of(self._scenario) if self._is_expected(role)]
        waiting = [role for role in expected if not self._is_ready(role)]
        if self._loop_ready_at is None and set(waiting) <= set(OBSERVERS):
            self._loop_ready_at = monotonic()
        if self._renewed and monotonic() - self._renewed_at < _RENEWAL_S:
            return waiting or self._renewed  # the figures may still count the old endpoints
        return waiting or self.unmatched(expected)

    def topics_to_renew(self) -> list[str]:
        """Topics that stay unmatched between ready nodes, at most once in 15 s.

        On a lossy network Fast DDS now and then never matches one pair of endpoints. New ones
        are announced afresh.
        """
        now = monotonic()
        links = self._broken_links([one for one in roles_of(self._scenario) if self._is_ready(one)])
        if not links or self._unmatched_since is None:
            self._unmatched_since = now if links else None
        elif now - self._unmatched_since > _STUCK_S:
            self._renewed = list(dict.fromkeys(role for role, _ in links))
            self._renewed_at = self._unmatched_since = now
            return sorted({topic for _, topic in links})
        return []

    def _is_ready(self, role: str) -> bool:
        return self._roster.is_working(role) and self._roster.peers[role].phase == Status.READY

    def unmatched(self, roles: list[str]) -> list[str]:
        """Those of the roles that some topic does not reach from another of them."""
        return list(dict.fromkeys(role for role, _ in self._broken_links(roles)))

    def _broken_links(self, roles: list[str]) -> list[tuple[str, str]]:
        figures = {role: self._roster.peers[role].figures for role in roles}
        hears = {role: self._hears[role] for role in roles}
        unmatched = []
        for role in roles:
            for topic in hears[role]:
                publisher = self._publisher.get(topic)
                is_heard = figures[role].get("writers", {}).get(topic)
                if publisher in roles:
                    readers = figures[publisher].get("readers", {}).get(topic, 0)
                    if not is_heard or readers < sum(topic in one for one in hears.values()):
                        unmatched.append((role, topic))
                elif topic in self.outside and not is_heard:
                    unmatched.append((role, topic))
        for role, topic, subscription in self.external_subscriptions:
            # A node of an earlier release, or one that has begun, does not list what it has found.
            found = figures.get(self._publisher[topic], {}).get("subscriptions")
            if found is not None and subscription not in found.get(topic, ()):
                unmatched.append((role, topic))
        return unmatched
