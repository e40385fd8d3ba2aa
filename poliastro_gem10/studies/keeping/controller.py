"""Finding the manoeuvres that hold an orbit in its boxes, by forecast and trial.

The forces move the elements in nearly the same way wherever the orbit is in its box. So the free
elements of one propagation are a forecast for any other plan of manoeuvres, and beyond that
propagation's end they are extrapolated. Each round does three things:

1. It plans manoeuvres on the forecast.
2. It propagates the orbit with them, somewhat further than before, which gives a better forecast.
3. It settles the plan up to where the orbit left a box, or to the first manoeuvre that rested on
   the extrapolation. The later ones are withdrawn.

So each day is propagated two or three times, however many burns there are, and every manoeuvre that
is returned has been seen to hold the boxes.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.interpolation import DAY
from ...core.vectors import Array
from ...support import progress
from .boxes import AXIS, BRIEF_AXIS, LONGITUDE, AltitudeBox, Box, LongitudeBox, Manoeuvre
from .controlled_orbit import ControlledOrbit

# How far a round goes beyond what is known, in days. Drag starts from the least, as it may bring
# the orbit down soon.
_LEAST_STRIDE, _FIRST_STRIDE, _MOST_STRIDE = 1, 45, 365
_STRIDES_AHEAD = 4  # of extrapolation, so that a manoeuvre is sized for a cycle longer than one
_FITTED_REVOLUTIONS = 40  # the fewest that an extrapolation is fitted to
_MOST_STALLS = 6
_WIDENING = 1.25


class Unheld(NamedTuple):
    """A box that is left at a time in s, and a half-width that would hold the orbit there."""

    box: Box
    time: float
    half_width: float


class Controller:
    """The plan for one orbit and its boxes."""

    def __init__(self, orbit: ControlledOrbit, boxes: list[Box], has_drag: bool) -> None:
        self._orbit, self._boxes = orbit, boxes
        # Burns along the track hold either the longitude or the altitude. With both boxes, the
        # altitude is only checked.
        by_longitude = any(isinstance(box, LongitudeBox) for box in boxes)
        self._steered = [box for box in boxes if not (by_longitude and type(box) is AltitudeBox)]
        self._stride = self._rows(_LEAST_STRIDE if has_drag else _FIRST_STRIDE)
        self._settled = 0  # the row up to which the orbit is known to be inside
        self._floor = 0  # the earliest row that a new manoeuvre may have
        self._earliest = dict.fromkeys(boxes, 0)  # the same, after each box's last manoeuvre

    def run(self) -> Unheld | None:
        """Leave the plan in the orbit's `fired`, or tell which box could not be held.

        Raises
        ------
        ImpactError
            If the orbit hits the ground in spite of the manoeuvres.
        """
        orbit, stalls = self._orbit, 0
        while self._settled < orbit.last_row:
            known, before = orbit.known, self._settled
            last = min(min(max(known, 0), before + 2 * self._stride) + self._stride, orbit.last_row)
            progress.expect(2.5 * (orbit.last_row - before) * orbit.row_time)
            plan = self._plan(last) if known >= 0 else []
            orbit.propagate(plan, last)
            left = self._settle(plan, known) if orbit.known >= before else None
            stalls = 0 if self._settled > before else stalls + 1
            if orbit.impact and (stalls >= _MOST_STALLS or orbit.known < before):
                raise orbit.impact.error("start higher, or hold it in a narrower altitude box")
            if left and (stalls >= _MOST_STALLS or left[1] == 0):
                return self._unheld(*left)
            if left and left[1] <= known:  # the forecast was too far off
                self._stride = max(self._stride // 2, self._rows(_LEAST_STRIDE))
            else:
                self._stride = min(self._stride * 3 // 2 + 1, self._rows(_MOST_STRIDE))
        return None

    def _rows(self, days: float) -> int:
        return max(round(days * DAY / self._orbit.row_time), 8)

    def _plan(self, last: int) -> list[Manoeuvre]:
        """Return the manoeuvres of all boxes up to a row, in the order of time."""
        means = self._forecast(min(last + _STRIDES_AHEAD * self._stride, self._orbit.last_row))
        plan = [one for box in self._steered for one in self._plan_for(box, box, means, last)[0]]
        return sorted(plan, key=lambda one: one.row)

    def _plan_for(
        self, box: Box, like: Box, means: Array, last: int
    ) -> tuple[list[Manoeuvre], Array]:
        """Return the manoeuvres for a box that takes the place of `like`, and the path with them."""
        floor, path = self._floor, box.path(means, self._orbit.free[0])
        earliest = max(self._earliest[like] - floor, 0)
        plan = box.plan(path, earliest, self._settled - floor, last - floor)
        return [
            one._replace(row=one.row + floor, rests_on=one.rests_on + floor) for one in plan
        ], path

    def _forecast(self, last: int) -> Array:
        """Return the mean elements from the floor to a row, with the settled manoeuvres."""
        orbit, known = self._orbit, self._orbit.known
        fitted = orbit.free[max(known - max(self._stride, 2 * _FITTED_REVOLUTIONS), 0) : known + 1]
        past, ahead = np.arange(1.0 - len(fitted), 1), np.arange(1.0, last - known + 1)
        slopes = (fitted[-1] - fitted[0]) / max(len(fitted) - 1, 1)
        beyond = fitted[-1] + np.outer(ahead, slopes)
        beyond[:, BRIEF_AXIS] = beyond[:, AXIS]
        if len(fitted) > 2 and slopes[LONGITUDE]:  # its drift grows steadily
            curvature, slope, _ = np.polyfit(past, fitted[:, LONGITUDE], 2)
            beyond[:, LONGITUDE] = fitted[-1, LONGITUDE] + ahead * (slope + curvature * ahead)
        return orbit.means(np.vstack([orbit.free[self._floor : known + 1], beyond]), self._floor)

    def _settle(self, plan: list[Manoeuvre], forecast_end: int) -> tuple[Box, int] | None:
        """Keep what was sound of a plan. Return the first box that was left, and the row."""
        orbit, start = self._orbit, self._settled
        guessed = [
            one.row for one in plan if min(one.rests_on, one.row + self._stride) > forecast_end
        ]
        end, left = min([orbit.known, *guessed]), None
        means, first_guessed = orbit.means(orbit.free[start : orbit.known + 1], start), end
        for box in self._boxes:
            path = box.path(means[: max(first_guessed + 1 - start, 1)], orbit.free[0])
            if (row := box.exit_row(path)) is None:
                continue
            left = left if left and left[1] <= start + row else (box, start + row)
            end = min(end, start + row - 1)
            earlier = [one for one in plan if one.box is box and one.row < start + row]
            if earlier and (earlier[-1].size * np.conj(path[0, row])).real > 0:  # it overshot
                end = min(end, earlier[-1].row)
        orbit.withdraw([one for one in plan if one.row >= end])
        for one in plan:
            if one.row < end:
                self._earliest[one.box] = one.row + one.box.rows_taken
        self._settled = max(end, 0)
        self._floor = max(self._floor, min(start, self._settled - self._stride))
        orbit.forget_before(self._floor)
        return left

    def _unheld(self, box: Box, row: int) -> Unheld:
        """Widen a box that was left at a row, until a plan holds the forecast inside it."""
        orbit, wider = self._orbit, box
        self._settled, self._earliest[box] = self._floor, self._floor
        while True:
            wider = replace(wider, half_width=_WIDENING * wider.half_width)
            last = orbit.known if box in self._steered else -1
            path = self._plan_for(wider, box, self._forecast(orbit.known), last)[1]
            if wider.exit_row(path) is None:
                return Unheld(box, row * orbit.row_time, _WIDENING * wider.half_width)
