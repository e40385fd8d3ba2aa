"""The list of forces that most studies of an Earth orbit need."""

from astropy import units as u
from astropy.time import Time

from ..environment.bodies import EARTH
from ..environment.orbits import Start
from ..environment.weather import SpaceWeather, space_weather
from ..field.model import GravityModel
from ..support.annotations import OrbitLike
from .calls import Force
from .drag import Drag
from .geopotential import Geopotential
from .radiation import RadiationPressure
from .third_body import ThirdBody

_CD, _CR = 2.2, 1.3


def standard_forces(
    epoch_or_orbit: Time | OrbitLike,
    *,
    area_over_mass: u.Quantity | None = None,
    cd: float = _CD,
    cr: float = _CR,
    model: GravityModel | None = None,
    weather: SpaceWeather | None = None,
) -> list[Force]:
    """Return the forces that most studies of an Earth orbit need, as a plain list.

    Parameters
    ----------
    epoch_or_orbit : Time or Orbit
        The orbit that is to be propagated, or its epoch.
    area_over_mass : Quantity, optional
        The satellite's cross-section over its mass, such as ``0.01 * u.m**2 / u.kg``. Without it
        there is neither sunlight nor drag, so a low orbit does not decay.
    cd, cr : float, optional
        The coefficients of drag and of radiation pressure.
    model : GravityModel, optional
        The Earth's field, GEM10 by default.
    weather : SpaceWeather, optional
        The space weather for the drag, ``space_weather()`` by default.

    Returns
    -------
    list of callable
        A `Geopotential` with the solid tides, and a `ThirdBody` for the Sun and for the Moon.
        With an area, a `RadiationPressure` and a `Drag` follow, in that order.

    Raises
    ------
    ImportError
        If an area is given and pymsis, which `Drag` needs, is not installed.

    Examples
    --------
    >>> len(standard_forces(Time("2024-03-20"), area_over_mass=0.01 * u.m**2 / u.kg))
    5
    """
    start = Start.of(epoch_or_orbit)
    if start.attractor != EARTH:
        raise ValueError(
            f"standard_forces is for orbits around the Earth, not around {start.attractor}: list "
            'the forces yourself, as in [Geopotential(orbit, model), ThirdBody(orbit, "sun")]'
        )
    forces: list[Force] = [Geopotential(start, model, tides=True)]
    forces += [ThirdBody(start, body) for body in ("sun", "moon")]
    if area_over_mass is None:
        if cd != _CD or cr != _CR or weather is not None:
            raise ValueError(
                "cd, cr and weather act only on an area: give area_over_mass too, such as "
                "0.01 * u.m**2 / u.kg"
            )
        return forces
    weather = space_weather() if weather is None else weather
    return [
        *forces,
        RadiationPressure(start, area_over_mass=area_over_mass, cr=cr),
        Drag(start, area_over_mass=area_over_mass, cd=cd, weather=weather),
    ]
