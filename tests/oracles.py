"""Slow truths: the field in more digits than a double has, and orbits that show they converged."""

import math

import mpmath
import numpy as np
from astropy import units as u
from common import K, state_of
from scipy.integrate import solve_ivp


def integrated(f, state, seconds, bound, step=60.0, k=K, breaks=()):
    """The states at some times on one side of zero, by SciPy, good to a tenth of `bound` km.

    A tolerance alone does not show that: DOP853's estimate misses short waves in the field. So
    steps are capped, and halving them must change nothing. It stops at each time and each break.
    """

    def run(longest, rtol):
        states = {0.0: np.array(state, float)}
        for end in sorted({*np.ravel(seconds).tolist(), *breaks} - {0.0}, key=abs):
            start, y = next(reversed(states.items()))
            inside = sorted(np.nextafter([start, end], [end, start]))  # on this side of a jump
            options = {"rtol": rtol, "atol": 1e-15, "max_step": longest, "args": inside}
            piece = solve_ivp(
                lambda t, y, a, b: f(min(max(t, a), b), y, k), (start, end), y, "DOP853", **options
            )
            states[end] = piece.y[:, -1]
        return np.array([states[t] for t in np.ravel(seconds)]).reshape(*np.shape(seconds), -1)

    coarse, fine = run(step, 1e-13), run(step / 2, 3e-14)
    assert np.linalg.norm((coarse - fine)[..., :3], axis=-1).max() < bound / 10, "not converged"
    return fine


def miss(found, f, orbit, duration, bound):
    """How far, in km, an orbit is from where `integrated` takes `orbit` in a duration."""
    k = orbit.attractor.k.to_value(u.km**3 / u.s**2)
    expected = integrated(f, state_of(orbit), duration.to_value(u.s), bound, k=k)
    return np.linalg.norm(found.r.to_value(u.km) - expected[:3])


def first_root(f, event, state, end, bound, step=60.0):
    """The time of an event's first root, by SciPy, good to a tenth of `bound` s."""

    def stop(t, y, k):
        return event(t, y, k)

    stop.terminal, options = True, {"atol": 1e-15, "args": (K,), "events": stop}
    coarse, fine = (
        solve_ivp(f, (0, end), state, "DOP853", rtol=rtol, max_step=h, **options).t_events[0][0]
        for h, rtol in ((step, 1e-13), (step / 2, 3e-14))
    )
    assert abs(coarse - fine) < bound / 10, "not converged"
    return fine


def exact_potential(model, x, y, z):
    """Eq. 2.7 of the report, with Legendre functions from Rodrigues' formula."""
    r = mpmath.sqrt(x * x + y * y + z * z)
    sines = [(z / r) ** k for k in range(model.degree + 1)]
    radius, total = mpmath.mpf(model.radius.value), 0
    for n, m in np.argwhere((model.C != 0) | (model.S != 0)).tolist()[1:]:
        derivative = mpmath.fsum(
            (-1) ** (n - k) * math.comb(n, k) * math.perm(2 * k, n + m) * sines[2 * k - n - m]
            for k in range((n + m + 1) // 2, n + 1)
        ) / (2**n * math.factorial(n))
        norm = mpmath.sqrt(mpmath.mpf((2 - (m == 0)) * (2 * n + 1)) / math.perm(n + m, 2 * m))
        wave = (mpmath.mpc(x, y) / r) ** m  # cos^m(latitude) exp(i m longitude)
        waves = float(model.C[n, m]) * wave.real + float(model.S[n, m]) * wave.imag
        total += (radius / r) ** n * norm * derivative * waves
    return float(model.gm.value) / r * total


def exact(model, r, orders):
    """A partial derivative of the potential, such as orders=(1, 0, 0), at 60 digits.

    Central differences err by about (h n / r)², which is under 1e-24.
    """
    with mpmath.workdps(60):
        point = [mpmath.mpf(float(x)) for x in r]
        step = mpmath.mpf("1e-10")
        return float(mpmath.diff(lambda *x: exact_potential(model, *x), point, orders, h=step))


def exact_acceleration(model, r):
    return [exact(model, r, orders) for orders in np.eye(3, dtype=int).tolist()]


def extended_acceleration(model, r):
    """Spherical coordinates in 80-bit floats, whose range needs no scaling at any degree."""
    x, y, z = np.array(r, np.longdouble).T[:, :, None]
    axis = np.maximum(np.hypot(x, y), 1e-15)
    distance, longitude = np.hypot(axis, z), np.arctan2(y, x)
    sin, cos = z / distance, axis / distance
    orders = np.arange(model.degree + 2, dtype=np.longdouble)
    cos_m, sin_m = np.cos(orders * longitude), np.sin(orders * longitude)
    P, before = np.zeros((2, *cos_m.shape), np.longdouble)
    P[:, 0] = 1
    up = east = north = 0
    for degree in range(1, model.degree + 1):
        n, m = np.longdouble(degree), orders[:degree]
        a = np.sqrt((4 * n * n - 1) / (n * n - m * m))
        b = np.sqrt(((n - 1) ** 2 - m * m) / abs(4 * (n - 1) ** 2 - 1))
        before[:, :degree] = a * (sin * P[:, :degree] - b * before[:, :degree])
        before[:, degree] = np.sqrt((1 + (n == 1)) * (1 + 0.5 / n)) * cos[:, 0] * P[:, degree - 1]
        P, before = before, P
        own, m = np.s_[: degree + 1], orders[: degree + 1]
        link = np.sqrt((n - m) * (n + m + 1) * (1 + (m == 0))) / 2
        slope = link * P[:, 1 : degree + 2]
        slope[:, 1:] -= link[:-1] * P[:, :degree]
        C, S = model.C[degree, own], model.S[degree, own]
        wave, across = C * cos_m[:, own] + S * sin_m[:, own], S * cos_m[:, own] - C * sin_m[:, own]
        size = model.gm.value / distance**2 * (model.radius.value / distance) ** n
        up = up - size * (n + 1) * (P[:, own] * wave).sum(axis=1, keepdims=True)
        east = east + size / cos * (m * P[:, own] * across).sum(axis=1, keepdims=True)
        north = north + size * (slope * wave).sum(axis=1, keepdims=True)
    outward, c, s = up * cos - north * sin, cos_m[:, 1:2], sin_m[:, 1:2]
    vectors = [outward * c - east * s, outward * s + east * c, up * sin + north * cos]
    return np.hstack(vectors).astype(float)
