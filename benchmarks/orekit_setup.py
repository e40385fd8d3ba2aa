"""Orekit, started offline on astropy's IERS files. It needs Java."""

import shutil
from functools import cache

import astropy_iers_data
import erfa
import orekit_jpype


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


def date(utc):
    from org.orekit.time import AbsoluteDate, TimeScalesFactory

    return AbsoluteDate(utc, TimeScalesFactory.getUTC())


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


def propagate(force, utc, state, seconds, mu, tolerance, longest_step):
    """Return the GCRF state after some seconds; all in m and s."""
    from org.hipparchus.geometry.euclidean.threed import Vector3D
    from org.hipparchus.ode.nonstiff import DormandPrince853Integrator
    from org.orekit.frames import FramesFactory
    from org.orekit.orbits import CartesianOrbit, OrbitType
    from org.orekit.propagation import SpacecraftState
    from org.orekit.propagation.numerical import NumericalPropagator
    from org.orekit.utils import PVCoordinates

    start = PVCoordinates(Vector3D(*map(float, state[:3])), Vector3D(*map(float, state[3:])))
    orbit = CartesianOrbit(start, FramesFactory.getGCRF(), date(utc), mu)
    tolerances = NumericalPropagator.tolerances(tolerance, orbit, OrbitType.CARTESIAN)
    propagator = NumericalPropagator(DormandPrince853Integrator(1e-6, longest_step, *tolerances))
    propagator.setOrbitType(OrbitType.CARTESIAN)
    propagator.addForceModel(force)
    propagator.setInitialState(SpacecraftState(orbit))
    end = propagator.propagate(date(utc).shiftedBy(float(seconds))).getPVCoordinates()
    return [*end.getPosition().toArray(), *end.getVelocity().toArray()]
