"""Two-line sets for the tests, and SGP4's positions for them by way of astropy."""

import numpy as np
from astropy import units as u
from astropy.coordinates import GCRS, TEME, CartesianRepresentation
from sgp4.api import Satrec

# The US Space Force's, of the Space Station in 2008 and of Molniya 2-14 in 2006.
ISS = [
    "1 25544U 98067A   08264.51782528 -.00002182  00000-0 -11606-4 0  2927",
    "2 25544  51.6416 247.4627 0006703 130.5360 325.0288 15.72125391563537",
]
MOLNIYA = [
    "1 08195U 75081A   06176.33215444  .00000099  00000-0  11873-3 0   813",
    "2 08195  64.1586 279.0717 6877146 264.7651  20.2257  2.00491383225656",
]


def summed(line):
    return line[:68] + str(sum(int(x) if x.isdigit() else x == "-" for x in line[:68]) % 10)


def edited(lines, old, new):
    assert any(old in line for line in lines)
    return [summed(line.replace(old, new)) for line in lines]


def invented(
    day=100.5, inc=97.5, node=40.0, ecc=0.001, argp=90.0, anomaly=10.0, rate=15.2, bstar=" 50000-3"
):
    return [
        summed(f"1 99999U 22001A   22{day:012.8f}  .00000000  00000-0 {bstar} 0  999"),
        summed(
            f"2 99999 {inc:8.4f} {node % 360:8.4f} {round(ecc * 1e7):07} {argp % 360:8.4f} "
            f"{anomaly % 360:8.4f} {rate:11.8f}    1"
        ),
    ]


def history(days, change=None, **first):
    """Daily sets that follow one another as SGP4 has it, but for a change from the fourth on."""
    lines, sgp4 = [], Satrec.twoline2rv(*invented(**first))
    for day in range(days):
        sgp4.sgp4_tsince(1440.0 * day)
        angles = np.degrees([sgp4.im, sgp4.Om, sgp4.om, sgp4.mm])
        now = dict(zip(("inc", "node", "argp", "anomaly"), angles, strict=True))
        now |= {"ecc": sgp4.em, "rate": sgp4.no_kozai * (sgp4.a / sgp4.am) ** 1.5 * 720 / np.pi}
        for name, by in (change or {}).items() if day >= 3 else ():
            now[name] += by
        lines += invented(**first | now | {"day": 100.5 + day})
    return lines


def teme_positions(lines, dates):
    errors, r, _ = Satrec.twoline2rv(*lines).sgp4_array(dates.utc.jd1, dates.utc.jd2)
    assert not errors.any()
    return r * u.km


def gcrs_positions(lines, dates):
    teme = TEME(CartesianRepresentation(teme_positions(lines, dates).T), obstime=dates)
    return teme.transform_to(GCRS(obstime=dates)).cartesian.xyz.T
