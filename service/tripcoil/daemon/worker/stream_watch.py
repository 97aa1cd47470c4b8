"""Decides which frames of a stream may reach protection, and counts those that may not.

A frame's lag is its arrival time less its place in the stream. The least lag seen is the path's
own delay, and any excess is lateness, so a backlog is known without a common clock. A sender that
pauses or restarts also looks late at first; it is believed once it has kept real time for a
while. A burst of old frames never does. A standing queue does, so it is ruled out by its own
signs: one that is ours leaves us never idle, and one that is full drops frames.
"""

import math
from collections import Counter
from typing import Any

from tripcoil.settings.streams import MeterStream, SampleStream, SvStream
from tripcoil_protocols.frames import Frame

REASONS = ("malformed", "channels", "rate", "repeated", "late", "retained", "test")
SHEDDING = "frames come late, and are being shed"
CLOCK_DRIFT = 0.001
"""The sender's clock may run this much slower than ours."""
PROBATION_S, PACE_TOLERANCE = 0.1, 0.04
TROUBLE_HOLD_S = 2.0
START_GRACE_S = 2.0
LEAP_S = 1.0
"""An index that runs further ahead of the clock than this belongs to a new count."""


class StreamWatch:
    def __init__(self, settings: SampleStream | MeterStream, now: float) -> None:
        self.settings = settings
        self._rate_hz = settings.sample_rate_hz
        self._width = len(settings.channels)
        self._max_age_s = settings.max_age_s
        self._dated = not isinstance(settings, SvStream)
        """Sampled Values give only their place in the second, which cannot show their age."""
        self.frames = self.lost_samples = self.gaps = self.restarts = 0
        self.refused: Counter[str] = Counter()
        self.heard = now + START_GRACE_S
        """When a frame was last admitted."""
        self.late_s = 0.0
        self.synchronised = False
        self._next: int | None = None
        self._origin = self._time_ns = 0
        self._least_lag_s = 0.0
        self._clock_offset_s = math.inf
        self._probation: _Probation | None = None
        self._last_shed = self._overloaded = -math.inf
        self._trouble, self._troubled = "", -math.inf

    def admit(self, frame: Frame, now: float, wall_s: float, idle: float) -> bool:
        """`now` is monotonic, and `wall_s` is the time of day. At `idle`, nothing was unread."""
        count, width = frame.samples.shape
        if width != self._width:
            return self.refuse("channels", f"frames have {width} channels, not {self._width}", now)
        rate_hz, index = frame.rate_hz, frame.first_index
        if rate_hz is not None and not abs(rate_hz - self._rate_hz) < 1e-5 * self._rate_hz:
            return self.refuse("rate", f"frames come at {rate_hz:g} Hz, not {self._rate_hz:g}", now)
        if idle < self._overloaded and now - self._overloaded < self._max_age_s:
            return self.refuse("late", SHEDDING, now)
        if frame.synchronised and not self._is_fresh(frame, now, wall_s) and self._dated:
            age_s = wall_s - frame.time_ns / 1e9
            return self._shed(f"synchronised frames are {age_s:.1f} s from our clock", now, idle)
        lag_s = now - (index + count - self._origin) / self._rate_hz
        late_s = lag_s - self._least_lag_s
        if index != self._next or late_s > self._max_age_s:
            if not self._admit_irregular(frame, now, lag_s, idle):
                return False
        elif late_s < 0:
            self._least_lag_s, self.late_s = lag_s, 0.0
        else:
            if now - idle < PROBATION_S:
                self._least_lag_s += CLOCK_DRIFT * (now - self.heard)
            self.late_s = late_s
        self._next, self._time_ns, self._probation = index + count, frame.time_ns, None
        self.heard, self.synchronised = now, frame.synchronised
        self.frames += 1
        return True

    def refuse(self, reason: str, message: str, now: float) -> bool:
        self.refused[reason] += 1
        self.note(message, now)
        return False

    def note(self, message: str, now: float) -> None:
        """The first cause stands until the stream has been sound for a while."""
        if now - self._troubled > TROUBLE_HOLD_S:
            self._trouble = message
        self._troubled = now

    def is_silent(self, now: float) -> bool:
        return now - self.heard > self.settings.silence_s

    def trouble(self, now: float) -> str | None:
        recent = self._trouble if now - self._troubled <= TROUBLE_HOLD_S else None
        if self.is_silent(now):
            return f"no usable samples: {recent}" if recent else "silent"
        return recent

    def report(self, now: float) -> dict[str, Any]:
        return {
            "up": self.frames > 0 and not self.is_silent(now),
            "trouble": self.trouble(now),
            "synchronised": self.synchronised,
            "late_s": round(self.late_s, 6),
            "frames": self.frames,
            "lost_samples": self.lost_samples,
            "gaps": self.gaps,
            "restarts": self.restarts,
            "refused": {reason: self.refused[reason] for reason in REASONS},
        }

    def _is_fresh(self, frame: Frame, now: float, wall_s: float) -> bool:
        """By our clock as it is, or as it was when they last agreed, in case it was stepped."""
        end_s = frame.time_ns / 1e9 + len(frame.samples) / self._rate_hz
        if abs(wall_s - end_s) <= self._max_age_s:
            self._clock_offset_s = wall_s - now
        return abs(now + self._clock_offset_s - end_s) <= self._max_age_s

    def _admit_irregular(self, frame: Frame, now: float, lag_s: float, idle: float) -> bool:
        if self._next is None:
            return self._rebase(frame, now)
        gap, late_s = frame.first_index - self._next, lag_s - self._least_lag_s
        if gap < 0 or late_s < -LEAP_S:
            newer = gap < 0 and frame.time_ns > self._time_ns > 0
            if not (newer or self.is_silent(now) or self._keeps_time(frame, now, lag_s, idle)):
                return self.refuse("repeated", "frames are repeated or out of order", now)
            self.restarts += 1
            self.note("the sender restarted its count", now)
            return self._rebase(frame, now)
        if late_s > self._max_age_s:
            fresh = frame.synchronised and self._dated
            if not (fresh or self._keeps_time(frame, now, lag_s, idle)):
                return self._shed(SHEDDING, now, idle)
            self._rebase(frame, now)
        if gap:
            self.gaps += 1
            self.lost_samples += gap
            self.note("samples were lost", now)
        return True

    def _shed(self, message: str, now: float, idle: float) -> bool:
        """Late again with no idle moment since, the worker is overloaded. It then sheds its whole
        backlog: to shed just enough would leave a gap in every window, and protect nothing."""
        if idle < self._last_shed < self.heard:
            self._overloaded = now
        self._last_shed = now
        return self.refuse("late", message, now)

    def _rebase(self, frame: Frame, now: float) -> bool:
        self._origin, self._least_lag_s = frame.first_index + len(frame.samples), now
        return True

    def _keeps_time(self, frame: Frame, now: float, lag_s: float, idle: float) -> bool:
        if self._probation is None or frame.first_index > self._probation.next_index:
            self._probation = _Probation(now)
        self._probation.next_index = frame.first_index + len(frame.samples)
        return self._probation.passed(now, lag_s, idle)


class _Probation:
    """Compares the least lag of one spell with that of the next, which jitter does not move."""

    def __init__(self, now: float) -> None:
        self.next_index = 0
        self._since = now
        self._least_s = self._least_before_s = math.inf

    def passed(self, now: float, lag_s: float, idle: float) -> bool:
        spell_s = now - self._since
        if spell_s >= PROBATION_S:
            limit_s = PACE_TOLERANCE * min(spell_s, 2 * PROBATION_S)
            if (
                abs(self._least_s - self._least_before_s) <= limit_s
                and lag_s - self._least_s < PROBATION_S
                and idle >= self._since
            ):
                return True
            self._since, self._least_before_s, self._least_s = now, self._least_s, math.inf
        self._least_s = min(self._least_s, lag_s)
        return False
