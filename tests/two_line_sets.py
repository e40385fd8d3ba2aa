"""Two-line sets for the tests, and SGP4's positions for them by way of astropy."""

import csv
import io
import json
from xml.sax.saxutils import escape

import numpy as np
from astropy import units as u
from astropy.coordinates import GCRS, TEME, CartesianRepresentation
from scipy.optimize import least_squares
from sgp4.api import WGS72, Satrec
from sgp4.exporter import export_omm

from poliastro_gem10 import host, propagate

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


def tracked(orbit, forces, days):
    """Daily sets up to an orbit's epoch, each fitted by SciPy to its true last three days."""
    times = np.arange(-(days + 2) * 48, 1) / 48
    dates = orbit.epoch + times * u.day
    # One rotation serves for velocities too, since those only give the first guess.
    r, v = (
        GCRS(CartesianRepresentation(vectors.value.T * u.km), obstime=dates)
        .transform_to(TEME(obstime=dates))
        .cartesian.xyz.value.T
        for vectors in propagate(orbit, dates, forces).rv()
    )

    def satrec(x, last):
        bstar, ex, ey, inc, argument, rate, node = x
        epoch, argp, one = dates[last].utc.mjd - 33281, np.arctan2(ey, ex), Satrec()
        elements = np.hypot(ex, ey), argp, inc, argument - argp, rate, node
        one.sgp4init(WGS72, "i", 1, epoch, bstar, 0.0, 0.0, *elements)
        return one

    def residuals(x, last, count):
        one, rows = satrec(x, last), slice(last - count, last + 1)
        parts = one.jdsatepochF + times[rows] - times[last]
        return (one.sgp4_array(np.full(count + 1, one.jdsatepoch), parts)[1] - r[rows]).ravel()

    sets, scales = [], [1e-4, 1e-4, 1e-4, 1e-4, 1e-4, 1e-7, 1e-4]
    for last in range(3 * 48, len(times), 48):
        now = host.Orbit.from_vectors(host.Earth, r[last] * u.km, v[last] * u.km / u.s)
        ecc, argp, nu = now.ecc.value, now.argp.value, now.nu.value
        anomaly = 2 * np.arctan(np.sqrt((1 - ecc) / (1 + ecc)) * np.tan(nu / 2))
        argument, rate = argp + anomaly - ecc * np.sin(anomaly), now.n.to_value(u.rad / u.min)
        x = [
            0,
            ecc * np.cos(argp),
            ecc * np.sin(argp),
            now.inc.value,
            argument,
            rate,
            now.raan.value,
        ]
        for count in 8, 3 * 48:
            x = least_squares(residuals, x, x_scale=scales, args=(last, count), max_nfev=30).x
        sets.append(satrec(x, last))
    return sets


def teme_positions(lines, dates):
    errors, r, _ = Satrec.twoline2rv(*lines).sgp4_array(dates.utc.jd1, dates.utc.jd2)
    assert not errors.any()
    return r * u.km


def gcrs_positions(lines, dates):
    teme = TEME(CartesianRepresentation(teme_positions(lines, dates).T), obstime=dates)
    return teme.transform_to(GCRS(obstime=dates)).cartesian.xyz.T


def message(lines, name="INVENTED", **changes):
    """The fields of the OMM that the sgp4 package makes of a set."""
    return export_omm(Satrec.twoline2rv(*lines), name) | changes


def as_json(messages):
    return json.dumps(messages)


def as_csv(messages, **dialect):
    writer = csv.DictWriter(text := io.StringIO(), messages[0], **dialect)
    writer.writeheader()
    writer.writerows(messages)
    return text.getvalue()


def as_kvn(messages):
    return "".join(
        "CCSDS_OMM_VERS = 2.0\nCOMMENT MEAN_MOTION = 1\n"
        + "".join(f"{keyword:<20}= {value}\n" for keyword, value in one.items())
        for one in messages
    )


def as_xml(messages):
    def tags(one):
        return "".join(f"<{key}>{escape(str(value))}</{key}>" for key, value in one.items())

    omms = (f"<omm><body><segment>{tags(one)}</segment></body></omm>\n" for one in messages)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<ndm>\n{"".join(omms)}</ndm>\n'


SYNTAXES = {"json": as_json, "csv": as_csv, "kvn": as_kvn, "xml": as_xml}
