"""The burns that hold an orbit's altitude, inclination or longitude, and what they cost."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable

from ..core.interpolation import DAY
from ..core.vectors import Array
from ..environment.bodies import EARTH
from ..environment.equator import axes_of_date
from ..environment.orbits import Start, state_of
from ..environment.timescales import Instant, shifted
from ..environment.when import When
from ..errors import warn
from ..forces.burn import Burn
from ..forces.entry import Entry
from ..forces.force_model import ForceModel
from ..forces.protocol import Force
from ..mean_elements.elements import osculating_eccentricity
from ..propagation.arcs import SAME_TIME
from ..propagation.propagator import Propagator
from ..support.annotations import Duration, OrbitLike
from ..support.inputs import to_positive
from ..support.progress import propagation_bar
from ..support.tables import ResultTable
from .keeping.boxes import AltitudeBox, Box, InclinationBox, LongitudeBox, TiltBox
from .keeping.controlled_orbit import ControlledOrbit, Fired
from .keeping.controller import PASSES, Controller, Unheld

_M_S = u.m / u.s
# For each box: the unit of its messages, and its least and greatest half-width in that. In a
# narrower box, it would matter just how the mean is taken.
_LIMITS = {
    "altitude": (u.km, 0.01, 1000),
    "inclination": (u.deg, 0.0005, 15),
    "longitude": (u.deg, 0.002, 15),
}
_LONGEST = 100 * 365.25 * DAY
# An error of a millimetre in the altitude grows e-fold for each scale height of decay, which is 40
# to 60 km. After this many km it may be metres.
_MOST_MADE_UP = 400.0
_ROUND = 0.022  # the osculating eccentricity that a mean one of 0.02 may have
# A geostationary orbit's semi-major axis is this near 42165 km, and its inclination is no more than
# the Sun and the Moon can give it.
_GEOSTATIONARY, _NEAR, _MOST_TILT = 42165.0, 300.0, math.radians(15)


def station_keeping(
    orbit: OrbitLike,
    duration: Duration,
    forces: Sequence[Force] | None = None,
    *,
    altitude: u.Quantity | None = None,
    inclination: u.Quantity | None = None,
    longitude: u.Quantity | None = None,
    progress: bool | None = None,
) -> QTable:
    """Plan the burns that hold a nearly round Earth orbit in a box, and add up their cost.

    Each box is about the value that its mean element has at the epoch. When the element nears an
    edge, a manoeuvre sends it across the box. So the total depends on where in the box the span
    ends, by up to half a manoeuvre: for a yearly cost, take a span of many cycles.

    Parameters
    ----------
    orbit : Orbit
        The orbit to start from, with an eccentricity of at most 0.02.
    duration : Quantity or Time
        How long to hold it, or the date up to which.
    forces : sequence of callable, optional
        As for `propagate`: GEM10 by default, which has neither drag nor the Sun and the Moon, so
        you will usually want `standard_forces`. No `Burn` of under a day may fall within the span.
    altitude : Quantity, optional
        The half-width of a box for the mean semi-major axis, from 10 m up. A manoeuvre is two
        burns half a revolution apart, which also steer the eccentricity vector back toward its
        first value as far as that costs nothing. So a frozen orbit stays nearly frozen.
    inclination : Quantity, optional
        The half-width for the mean inclination, from 0.0005° up. A manoeuvre is one burn at a node.
        For a geostationary orbit it is the greatest inclination to the equator.
    longitude : Quantity, optional
        The half-width for the mean longitude of a geostationary orbit, from 0.002° up. A manoeuvre
        is two equal burns half a day apart. The eccentricity is not held, and each 1e-4 of it adds
        a daily swing of 0.011° about the mean. An `altitude` box beside this one is only checked.
    progress : bool, optional
        Whether to show a progress bar. By default, long work shows one on a terminal or in a
        notebook.

    Returns
    -------
    QTable
        A row for each burn: ``time`` in s, ``epoch``, the ``box`` that it serves, and in m/s its
        size ``dv`` and its signed parts ``along_track`` and ``cross_track``. ``meta["total"]`` is
        the sum of ``dv``, and ``meta["burns"]`` the list of impulsive `Burn`s to add to the forces.
        ``meta["span"]`` holds the two dates of the span.

    Warns
    -----
    GravityWarning
        If the burns make up for over 400 km of decay. No fixed list of burns holds an orbit for
        much longer, because drag makes any error grow.

    Raises
    ------
    ValueError
        If a box cannot be held. The message gives one that can.
    ImpactError
        If the orbit hits the ground.
    """
    (state, k), start = state_of(orbit), Start.of(orbit)
    if start.attractor != EARTH:
        raise ValueError(
            f"station_keeping is for orbits around the Earth, not around {start.attractor}: follow "
            "the orbit with mean_elements, and add each Burn yourself"
        )
    span = _to_span(duration, orbit)
    a, geostationary = _check_nearly_round(state, k, start.instant)
    boxes = _to_boxes(
        geostationary, altitude=altitude, inclination=inclination, longitude=longitude
    )
    model = ForceModel.of(forces).only(lambda entry: _is_coasting(entry, start.instant, span))
    has_drag = not geostationary and any(entry.may_be_drag for entry in model)
    with propagation_bar(progress, PASSES * span):
        controlled = ControlledOrbit(Propagator(orbit, model), k, a, span, geostationary)
        if unheld := Controller(controlled, boxes, has_drag).run():
            raise _unheld_error(unheld, boxes)
    fired = [one for one in controlled.fired if one.impulse.time < span]
    if (made_up := sum(one.impulse.growth for one in fired)) > _MOST_MADE_UP:
        warn(
            f"These burns make up for {made_up:.0f} km of decay. Their total holds, but an orbit "
            "that is a little low sinks faster, so rounding errors grow, and a propagation with "
            f'meta["burns"] may leave the box after the first {_MOST_MADE_UP:g} km. To propagate '
            "with them, plan shorter spans, each from the end of the last.",
            cause="a long plan of burns against drag",
        )
    return _burn_table(start, span, fired)


def _to_span(duration: Any, orbit: OrbitLike) -> float:
    seconds = When(duration, "duration").since(orbit.epoch)
    if seconds.ndim:
        raise ValueError("duration must be one duration, or the one date up to which to go")
    if not 0 < seconds <= _LONGEST:
        raise ValueError(
            f"duration must end after the orbit's epoch and within 100 years, not "
            f"{seconds / DAY:g} days from it"
        )
    return float(seconds)


def _check_nearly_round(state: Array, k: float, instant: Instant) -> tuple[float, bool]:
    """Refuse an eccentric orbit. Return the semi-major axis, and whether it is geostationary."""
    r, v = state[:3], state[3:]
    h, distance = np.cross(r, v), math.hypot(*r)
    if (ecc := osculating_eccentricity(state, k)) > _ROUND:
        raise ValueError(
            "station_keeping is for a nearly round orbit, with an eccentricity up to 0.02, but "
            f"this one has {ecc:.3g}: follow it with mean_elements, and add each Burn yourself"
        )
    a, pole = 1 / (2 / distance - v @ v / k), axes_of_date(EARTH, instant, np.zeros(1))[0, 2]
    upright = pole @ h > math.cos(_MOST_TILT) * math.hypot(*h)
    return float(a), bool(abs(a - _GEOSTATIONARY) < _NEAR and upright)


def _to_boxes(geostationary: bool, **given: Any) -> list[Box]:
    tilt = TiltBox if geostationary else InclinationBox
    boxes: list[Box] = []
    for kind in AltitudeBox, tilt, LongitudeBox:
        if (value := given[kind.name]) is None:
            continue
        unit, least, most = _LIMITS[kind.name]
        width = to_positive(value, unit, kind.name)
        if not 0.999 * least < width <= most:
            raise ValueError(
                f"{kind.name} is the half-width of a box about the starting value, and must be "
                f"from {least:g} to {most:g} {unit}, not {width:g} {unit}"
            )
        boxes.append(kind(width if unit == u.km else math.radians(width)))
    if not boxes:
        raise ValueError(
            "give the half-width of at least one box: altitude, inclination or longitude, as in "
            "altitude=1 * u.km"
        )
    if given["longitude"] is not None and not geostationary:
        raise ValueError(
            f"longitude is for a geostationary orbit, with a semi-major axis within {_NEAR:g} km "
            f"of {_GEOSTATIONARY:g} km and an inclination under 15°: hold any other by altitude "
            "and inclination"
        )
    return boxes


def _is_coasting(entry: Entry, instant: Instant, span: float) -> bool:
    """Tell whether a force is anything but a brief burn, and refuse such a burn within the span."""
    thrust = entry.thrust(instant) if entry.thrust else None
    if thrust is None or thrust.end - thrust.begin >= DAY:
        return True
    if thrust.end >= -SAME_TIME and thrust.begin < span:
        raise ValueError(
            f"the forces hold a Burn {thrust.begin / DAY:.3g} days from the epoch, which would "
            "move the orbit from its box: end the study before it, or propagate the orbit past it "
            "and start there"
        )
    return False


def _unheld_error(unheld: Unheld, boxes: list[Box]) -> ValueError:
    box, unit = unheld.box, _LIMITS[unheld.box.name][0]
    asked, enough = box.half_width, unheld.half_width
    if unit == u.deg:
        asked, enough = math.degrees(asked), math.degrees(enough)
    if not unheld.time:
        cause = (
            "a geostationary orbit's inclination counts from the equator of the date, and this "
            "one starts outside. design.geostationary gives an orbit that starts on that equator"
        )
    elif isinstance(box, AltitudeBox) and isinstance(boxes[-1], LongitudeBox):
        cause = "holding the longitude moves the altitude by more than that"
    else:
        cause = (
            f"about {unheld.time / DAY:.1f} days from the epoch, the orbit crosses it faster than "
            "a manoeuvre can be made"
        )
    return ValueError(
        f"the {box.name} cannot be held within {asked:g} {unit}: {cause}. A half-width of about "
        f"{enough:.2g} {unit} would do there."
    )


def _burn_table(start: Start, span: float, fired: list[Fired]) -> QTable:
    times = np.array([one.impulse.time for one in fired])
    parts = 1000 * np.array([[0, one.along, one.across] for one in fired]).reshape(-1, 3)
    burns = [
        Burn(start, t * u.s, (dv if dv[2] else dv[1]) << _M_S)
        for t, dv in zip(times, parts.copy(), strict=True)
    ]
    columns = {
        "time": times * u.s,
        "epoch": shifted(start.epoch, times),
        "box": np.array([one.impulse.manoeuvre.box.name for one in fired], str),
        "dv": np.linalg.norm(parts, axis=1) * _M_S,
        "along_track": parts[:, 1] * _M_S,
        "cross_track": parts[:, 2] * _M_S,
    }
    meta = {"total": columns["dv"].sum(), "span": shifted(start.epoch, np.array([0, span]))}
    table = ResultTable(columns, meta=meta, copy=False)
    table.meta["burns"] = burns
    return table
