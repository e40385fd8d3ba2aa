"""Measure `fit_tle` on many spans of three satellites' histories, for docs/validation.md.

``python -m benchmarks.element_sets`` needs ``two-line-sets/`` in the folder GEM10_EXTERNAL_DATA,
and takes some minutes. A span is 16 days of sets. Its prediction is held to the position that the
set of 14 days later gives at its own epoch, by way of the sgp4 package and astropy. Spans are
spread evenly over those that the operators' log leaves free of manoeuvres.
"""

import argparse
import os
import warnings
from pathlib import Path

import numpy as np
from astropy import units as u
from astropy.coordinates import GCRS, TEME, CartesianRepresentation
from astropy.time import Time
from astropy.utils import iers
from sgp4.api import Satrec

from poliastro_gem10 import GravityWarning, fit_tle, propagate, standard_forces
from poliastro_gem10.estimation.tle.formats import read_sets
from poliastro_gem10.estimation.tle.manoeuvres import find_manoeuvres, without_faulty

ESTIMATED = {"haiyang-2a": "cd", "saral": "cd", "fengyun-2f": "cr"}
AREA = 0.01 * u.m**2 / u.kg  # a guess, as a user would make
# In days. The sets take up to LAG to show a manoeuvre, and the logs' time zones are not stated.
BEHIND, AHEAD, LAG, SLACK = 16, 14, 4, 1


class History:
    """A satellite's sets in time order, their epochs, and its logged manoeuvres, as MJDs."""

    def __init__(self, name):
        path = Path(os.environ["GEM10_EXTERNAL_DATA"], "two-line-sets", name)
        lines = path.with_suffix(".tle").read_text().splitlines()
        sets = map(Satrec.twoline2rv, lines[::2], lines[1::2])
        by_epoch = {one.jdsatepoch - 2400000.5 + one.jdsatepochF: one for one in sets}
        self.epochs = np.array(sorted(by_epoch))
        self.sets = [by_epoch[epoch] for epoch in self.epochs]
        self.logged = Time(path.with_suffix(".manoeuvres").read_text().splitlines()).mjd

    def span(self, last):
        """Return the sets of the BEHIND days up to that with this index."""
        return self.sets[self.epochs.searchsorted(self.epochs[last] - BEHIND) : last + 1]

    def is_quiet(self, last, ahead):
        """Tell whether a span is whole, and has no logged manoeuvre up to some days after it."""
        days = self.logged - self.epochs[last]
        is_within_log = days.min() < -BEHIND and days.max() > ahead
        has_manoeuvre = ((days > -BEHIND - LAG) & (days < ahead + SLACK)).any()
        return is_within_log and not has_manoeuvre and len(self.span(last)) >= BEHIND / 2

    def cases(self, count):
        """Return the indices of the last set of each of some spans, and of the set it predicts."""
        later = np.abs(self.epochs[:, None] + AHEAD - self.epochs).argmin(axis=1)
        near = np.flatnonzero(np.abs(self.epochs[later] - self.epochs - AHEAD) < SLACK)
        quiet = [last for last in near if self.is_quiet(last, AHEAD + SLACK)]
        chosen = (quiet[int(i)] for i in (np.arange(count) + 0.5) * len(quiet) / count)
        return [(last, later[last]) for last in chosen]


def sgp4_position(satrec, date):
    r = CartesianRepresentation(satrec.sgp4(date.jd1, date.jd2)[1] * u.km)
    return TEME(r, obstime=date).transform_to(GCRS(obstime=date)).cartesian.xyz


def misses(history, last, later, coefficient):
    """Return the km by which SGP4, the fit, and the fit with a coefficient miss the later set.

    The last fit's miss of the very next set follows, and then its standard error in position.
    """
    date, soon = Time(history.epochs[[later, last + 1]], format="mjd")
    forces, found = standard_forces(date, area_over_mass=AREA), []
    found.append(sgp4_position(history.sets[last], date))
    for estimate in [], [coefficient]:
        fit = fit_tle(history.span(last), forces, estimate=estimate)
        found.append(propagate(fit.orbit, date, fit.forces).r)
    truth = sgp4_position(history.sets[later], date)
    gaps = [r - truth for r in found]
    gaps.append(
        propagate(fit.orbit, soon, fit.forces).r - sgp4_position(history.sets[last + 1], soon)
    )
    sigma = np.sqrt(np.trace(fit.covariance[:3, :3]))
    return [*(np.linalg.norm(gap).to_value(u.km) for gap in gaps), sigma]


def manoeuvres_found(history, last):
    """Return the MJD of the first set after each manoeuvre that is found in a span."""
    sets = without_faulty(read_sets(history.span(last)))
    return np.array([sets[one.after].epoch for one in find_manoeuvres(sets)])


def print_manoeuvre_rates(history):
    ends = np.unique(history.epochs.searchsorted(np.arange(*history.epochs[[0, -1]], BEHIND)))
    false = [len(manoeuvres_found(history, last)) > 0 for last in ends if history.is_quiet(last, 0)]
    missed = []
    for date in history.logged[np.diff(history.logged, append=np.inf) > LAG]:  # the last of a group
        last = history.epochs.searchsorted(date + BEHIND / 2) - 1
        if history.epochs[0] < date - BEHIND / 2 and history.epochs[last] > date + LAG:
            days = manoeuvres_found(history, last) - date
            missed.append(not ((days > -LAG) & (days < 2 * LAG)).any())
    print(f"  a manoeuvre is found in {sum(false)} of {len(false)} separate spans with none logged")
    print(f"  {sum(missed)} of {len(missed)} logged manoeuvres in the middle of a span are missed")


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.element_sets")
    parser.add_argument("--spans", type=int, default=60, help="of each history (default 60)")
    count = parser.parse_args().spans
    iers.conf.auto_download = False
    warnings.simplefilter("ignore", GravityWarning)
    low = []
    for name, coefficient in ESTIMATED.items():
        history = History(name)
        print(name, flush=True)
        print_manoeuvre_rates(history)
        km = np.array([misses(history, *case, coefficient) for case in history.cases(count)]).T
        for label, row in zip(("SGP4", "fit_tle", f"with {coefficient}"), km[:3], strict=True):
            median, most, worst = np.percentile(row, [50, 90, 100])
            print(
                f"  {label:8} misses by a median {median:.2f} km, which is "
                f"{median / np.median(km[0]):.2f} of SGP4's; 90 % {most:.1f}; worst {worst:.1f}"
            )
        print(f"  {coefficient} adds at most {np.max(km[2] - km[1]):.1f} km to a miss")
        miss, sigma = np.median(km[3:], axis=1)
        print(f"  the next set is a median {miss:.2f} km off; the covariance says {sigma:.2f}")
        low += [km[:3]] * (coefficient == "cd")
    ratios = np.median(np.hstack(low), axis=1) / np.median(np.hstack(low)[0])
    print(f"Both low orbits together: {ratios[1]:.2f} of SGP4's miss, and {ratios[2]:.2f} with cd")


if __name__ == "__main__":
    main()
