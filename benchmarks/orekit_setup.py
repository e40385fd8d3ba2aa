"""Orekit, started offline on astropy's IERS files. It needs Java."""

import shutil
from functools import cache

import astropy_iers_data
import erfa
import orekit_jpype

CENTRAL_GM = 398600.4418e9
OCEAN_FILE = "fes2004_Cnm-Snm-8x8.dat"


@cache
def start(folder):
    """Start the virtual machine, with its data written to `folder`."""
    shutil.copy(astropy_iers_data.IERS_A_FILE, folder / "finals2000A.all")
    with open(folder / "tai-utc.dat", "w") as file:
        for year, month, offset in erfa.leap_seconds.get().tolist():
            if year >= 1972:
                file.write(
                    f" {year} {'JAN' if month == 1 else 'JUL'}  1 "
                    f"=JD {sum(erfa.cal2jd(year, month, 1)):.1f}  TAI-UTC= {offset:5.1f}       S"
                    " + (MJD - 41317.) X 0.0      S\n"
                )
    orekit_jpype.initVM()
    from java.io import File
    from org.orekit.data import DataContext, DirectoryCrawler

    manager = DataContext.getDefault().getDataProvidersManager()
    manager.addProvider(DirectoryCrawler(File(str(folder))))


def date(text, scale="UTC"):
    from org.orekit.time import AbsoluteDate, TimeScalesFactory

    return AbsoluteDate(text, getattr(TimeScalesFactory, f"get{scale}")())


def earth_fixed():
    """Return ITRF by the IERS 2010 conventions, without the tidal terms of Earth orientation."""
    from org.orekit.frames import FramesFactory
    from org.orekit.utils import IERSConventions

    return FramesFactory.getITRF(IERSConventions.IERS_2010, True)


def attraction(name, degree, order):
    """Return the harmonics of an ICGEM file in the data folder, read by Orekit itself."""
    from org.orekit.forces.gravity import HolmesFeatherstoneAttractionModel
    from org.orekit.forces.gravity.potential import GravityFieldFactory, ICGEMFormatReader

    GravityFieldFactory.clearPotentialCoefficientsReaders()
    GravityFieldFactory.addPotentialCoefficientsReader(ICGEMFormatReader(name, True))
    provider = GravityFieldFactory.getNormalizedProvider(degree, order)
    return HolmesFeatherstoneAttractionModel(earth_fixed(), provider)


def spacecraft(when, state, mu):
    """Return a craft of 1 kg at a GCRF state; all in m and s."""
    from org.hipparchus.geometry.euclidean.threed import Vector3D
    from org.orekit.frames import FramesFactory
    from org.orekit.orbits import CartesianOrbit
    from org.orekit.propagation import SpacecraftState
    from org.orekit.utils import PVCoordinates

    start = PVCoordinates(Vector3D(*map(float, state[:3])), Vector3D(*map(float, state[3:])))
    return SpacecraftState(CartesianOrbit(start, FramesFactory.getGCRF(), when, mu)).withMass(1.0)


def propagator(forces, craft, tolerance, longest_step):
    from org.hipparchus.ode.nonstiff import DormandPrince853Integrator
    from org.orekit.orbits import OrbitType
    from org.orekit.propagation.numerical import NumericalPropagator

    tolerances = NumericalPropagator.tolerances(tolerance, craft.getOrbit(), OrbitType.CARTESIAN)
    result = NumericalPropagator(DormandPrince853Integrator(1e-6, longest_step, *tolerances))
    result.setOrbitType(OrbitType.CARTESIAN)
    for force in forces:
        result.addForceModel(force)
    result.setInitialState(craft)
    return result


def state_of(craft):
    end = craft.getPVCoordinates()
    return [*end.getPosition().toArray(), *end.getVelocity().toArray()]


def propagate(force, utc, state, seconds, mu, tolerance, longest_step):
    """Return the GCRF state after some seconds; all in m and s."""
    numerical = propagator([force], spacecraft(date(utc), state, mu), tolerance, longest_step)
    return state_of(numerical.propagate(date(utc).shiftedBy(float(seconds))))


def forces(setup):
    """Return the force models of a `setup` in tests/data/orekit-forces.json.

    The data folder must hold the two models, DE440 and, for ocean tides, OCEAN_FILE.
    """
    from org.orekit.bodies import CelestialBodyFactory
    from org.orekit.forces.gravity import Relativity, ThirdBodyAttraction

    found = [
        ThirdBodyAttraction(CelestialBodyFactory.getBody(name)) for name in setup.get("bodies", ())
    ]
    if "degree" in setup:
        name = setup.get("model", "EGM2008")
        found.append(attraction(f"{name}.gfc", setup["degree"], setup["degree"]))
    if "tides" in setup:
        found += _tides(setup["tides"], setup.get("tide_system", "TIDE_FREE"))
    if setup.get("relativity"):
        found.append(Relativity(CENTRAL_GM))
    if "radiation" in setup:
        found.append(_radiation(**setup["radiation"]))
    if "drag" in setup:
        found.append(_drag(**setup["drag"]))
    return found


def _tides(which, system):
    from org.orekit.bodies import CelestialBodyFactory
    from org.orekit.forces.gravity import OceanTides, SolidTides
    from org.orekit.forces.gravity.potential import FESCnmSnmReader, GravityFieldFactory, TideSystem
    from org.orekit.time import TimeScalesFactory
    from org.orekit.utils import IERSConventions

    conventions = IERSConventions.IERS_2010
    earth = earth_fixed(), 6378136.3, 398600.4415e9  # EGM2008's constants
    sampling, ut1 = ("pole" in which, 600.0, 12), TimeScalesFactory.getUT1(conventions, True)
    found = []
    if "solid" in which:
        bodies = CelestialBodyFactory.getSun(), CelestialBodyFactory.getMoon()
        system = TideSystem.valueOf(system)
        found.append(SolidTides(*earth, system, *sampling, conventions, ut1, *bodies))
    if "ocean" in which:
        GravityFieldFactory.clearOceanTidesReaders()
        GravityFieldFactory.addOceanTidesReader(FESCnmSnmReader(OCEAN_FILE, 1e-11))
        found.append(OceanTides(*earth, *sampling, 8, 8, conventions, ut1))
    return found


def _ellipsoid(flattening):
    from org.orekit.bodies import OneAxisEllipsoid

    return OneAxisEllipsoid(6378137.0, flattening, earth_fixed())


def _radiation(area_over_mass, cr):
    from org.orekit.bodies import CelestialBodyFactory
    from org.orekit.forces.radiation import (
        IsotropicRadiationSingleCoefficient,
        SolarRadiationPressure,
    )

    sphere = IsotropicRadiationSingleCoefficient(float(area_over_mass), float(cr))
    return SolarRadiationPressure(CelestialBodyFactory.getSun(), _ellipsoid(0.0), sphere)


def _drag(area_over_mass, cd, f107, ap):
    from jpype import JArray, JDouble, JProxy
    from org.orekit.bodies import CelestialBodyFactory
    from org.orekit.forces.drag import DragForce, IsotropicDrag
    from org.orekit.models.earth.atmosphere import NRLMSISE00, NRLMSISE00InputParameters
    from org.orekit.time import AbsoluteDate

    indices = JArray(JDouble)([ap] * 7)
    steady = {
        "getMinDate": lambda: AbsoluteDate.PAST_INFINITY,
        "getMaxDate": lambda: AbsoluteDate.FUTURE_INFINITY,
        "getDailyFlux": lambda _: float(f107),
        "getAverageFlux": lambda _: float(f107),
        "getAp": lambda _: indices,
    }
    weather = JProxy(NRLMSISE00InputParameters, dict=steady)
    atmosphere = NRLMSISE00(weather, CelestialBodyFactory.getSun(), _ellipsoid(1 / 298.257223563))
    return DragForce(atmosphere, IsotropicDrag(float(area_over_mass), float(cd)))
