"""How often the page is redrawn. A browser on the loop's own cores can cost it deadlines."""

from math import inf

QUICKEST_S, SLOWEST_S = 0.2, 3.2
_CALM_S = 10.0


class Tempo:
    """Slows down fourfold for each deadline that the run misses, and doubles after a calm spell."""

    def __init__(self) -> None:
        self.period_s = QUICKEST_S
        self._missed: int | None = None
        self._changed_at = self._shown_at = -inf

    def hear(self, missed: int | None, is_watched: bool, now: float) -> None:
        """Take in the run's count of missed deadlines, once that is known."""
        more = 0 if missed is None or self._missed is None else missed - self._missed
        self._missed = missed
        if not is_watched:
            self.period_s = QUICKEST_S
        elif more > 0:
            self.period_s, self._changed_at = min(self.period_s * 4 ** min(more, 2), SLOWEST_S), now
        elif now - self._changed_at > _CALM_S:
            self.period_s, self._changed_at = max(self.period_s / 2, QUICKEST_S), now

    def takes_turn(self, now: float) -> bool:
        """Whether a state is due, when asked every `QUICKEST_S`."""
        if now - self._shown_at < self.period_s - QUICKEST_S / 2:
            return False
        self._shown_at = now
        return True
