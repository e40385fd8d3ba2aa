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
_MOST_STALLS = 6  # rounds in a row that settle nothing
_WIDENING = 1.25  # the factor between the half-widths that are tried for an error's advice
PASSES = 2.5  # about how often each day is propagated


class _Exit(NamedTuple):
    """The first row at which the orbit is outside a box."""

    box: Box
    row: int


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
        while (start := self._settled) < orbit.last_row:
            known = orbit.known
            last = min(max(known, 0), start + 2 * self._stride) + self._stride
            last = min(last, orbit.last_row)
            progress.expect(PASSES * (orbit.last_row - start) * orbit.row_time)
            plan = self._plan(last) if known >= 0 else []
            # A guess across the track would be withdrawn, and does nothing for the forecast.
            tried = [one for one in plan if one.box.along_track or not self._is_guess(one, known)]
            orbit.propagate(tried, last)
            left = self._settle(plan, known) if orbit.known >= start else None
            stalls = 0 if self._settled > start else stalls + 1
            if orbit.impact and orbit.known < 0:
                raise orbit.impact.error(
                    "without burns it falls too soon to plan any: start higher"
                )
            if orbit.impact and (stalls >= _MOST_STALLS or orbit.known < start):
                raise orbit.impact.error("hold its altitude in a box that ends well above 200 km")
            if left and (stalls >= _MOST_STALLS or left.row == 0):
                return self._widened(left)
            if left and left.row <= known:  # the forecast was too far off
                self._stride = max(self._stride // 2, self._rows(_LEAST_STRIDE))
            else:
                self._stride = min(self._stride * 3 // 2 + 1, self._rows(_MOST_STRIDE))
        return None

    def _is_guess(self, manoeuvre: Manoeuvre, known: int) -> bool:
        """Tell whether a manoeuvre rests on the extrapolation beyond the row `known`."""
        return min(manoeuvre.rests_on, manoeuvre.row + self._stride) > known

    def _rows(self, days: float) -> int:
        return max(round(days * DAY / self._orbit.row_time), 8)

    def _plan(self, last: int) -> list[Manoeuvre]:
        """Return the manoeuvres of all boxes up to a row, in the order of time."""
        means = self._forecast(min(last + _STRIDES_AHEAD * self._stride, self._orbit.last_row))
        floor, plan = self._floor, []
        for box in self._steered:
            path, earliest = box.path(means, self._orbit.free[0]), max(self._earliest[box], floor)
            for one in box.plan(path, earliest - floor, self._settled - floor, last - floor):
                plan.append(one._replace(row=floor + one.row, rests_on=floor + one.rests_on))
        return sorted(plan, key=lambda one: one.row)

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

    def _settle(self, plan: list[Manoeuvre], known: int) -> _Exit | None:
        """Keep what was sound of a plan whose forecast ended at `known`. Return the first exit."""
        orbit, start = self._orbit, self._settled
        end = min([orbit.known, *(one.row for one in plan if self._is_guess(one, known))])
        means, exits = orbit.means(orbit.free[start : max(end, start) + 1], start), []
        for box in self._boxes:
            path = box.path(means, orbit.free[0])
            if (row := box.exit_row(path)) is None:
                continue
            exits.append(_Exit(box, start + row))
            end = min(end, start + row - 1)
            earlier = [one for one in plan if one.box is box and one.row < start + row]
            if earlier and (earlier[-1].size * np.conj(path[0, row])).real > 0:  # it overshot
                end = min(end, earlier[-1].row)
        orbit.withdraw([one for one in plan if one.row >= end])
        self._earliest |= {one.box: one.row + one.box.rows_taken for one in plan if one.row < end}
        self._settled = max(end, self._floor)
        self._floor = max(self._floor, min(start, self._settled - self._stride))
        orbit.forget_before(self._floor)
        return min(exits, key=lambda one: one.row, default=None)

    def _widened(self, left: _Exit) -> Unheld:
        """Widen a box that was left, until a plan holds the forecast inside it."""
        orbit, wider = self._orbit, left.box
        means = self._forecast(orbit.known)
        while True:
            wider = replace(wider, half_width=_WIDENING * wider.half_width)
            path = wider.path(means, orbit.free[0])
            if left.box in self._steered:
                wider.plan(path, 0, 0, len(means))
            if wider.exit_row(path) is None:
                return Unheld(left.box, left.row * orbit.row_time, _WIDENING * wider.half_width)
