"""Write the patterns that give `Drag(weather=...)` a day's atmosphere. It takes five minutes.

They are the leading empirical orthogonal functions of NRLMSISE-00's log density, as pymsis gives
it, on days of seeded random weather. `environment/atmosphere/patterns.py` has the formula.

    python builders/atmosphere_patterns.py
"""

from pathlib import Path

import numpy as np
from scipy.linalg import qr

from poliastro_gem10.environment.atmosphere import expansion, msis, patterns

TARGET = Path(patterns.__file__).with_suffix(".npz")
DAYS, MAPS, PROFILES, PATTERNS = 1500, 128, 40, 128
CORE_STEP, MAP_STEP = 7e-4, 1.5e-3  # of the rounding, which adds under 0.1 % RMS


def sample() -> np.ndarray:
    """Return ln ρ[day, level, place], for weather throughout the patterns' range."""
    rng, found = np.random.default_rng(0), []
    for _ in range(DAYS):
        mean = np.exp(rng.uniform(*np.log(patterns.MEANS)))
        low, high = patterns.SWINGS
        swing = rng.uniform(low, high if rng.random() < 0.2 else -low)  # large ones are rare
        flux = min(mean + (mean - patterns.FLOOR) * swing, 400)
        day = msis.Day(rng.integers(366), flux, mean, patterns.MOST_AP * rng.random() ** 2.5)
        found.append(
            np.vstack([msis.logarithms([day], i) for i in range(expansion.LEVELS)], dtype="f4")
        )
    return np.array(found)


def leading(rows: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the leading directions among some rows, and the root sum of squares along each."""
    products = sum(part.T.astype(float) @ part for part in np.array_split(rows, 20))
    squares, directions = np.linalg.eigh(products)
    return directions.T[::-1][:count], np.sqrt(squares[::-1][:count])


def in_bytes(whole: np.ndarray) -> np.ndarray:
    """Return whole numbers as three planes of signed digits to the base 256, which pack well."""
    planes = []
    for _ in range(3):
        whole, digit = np.divmod(whole + 128, 256)
        planes.append(digit - 128)
    assert not whole.any()
    return np.array(planes, "i1")


def reduce(ln_rho: np.ndarray) -> dict[str, np.ndarray]:
    """Return the arrays of patterns.npz, from the log density as [day, level, place]."""
    mean = ln_rho.mean(axis=(0, 2), dtype=float)
    # The top level lies where the atmosphere is faded out, and counts for little.
    importance = np.append(np.ones(expansion.LEVELS - 1), 0.05)
    ln_rho = ((ln_rho - mean[:, None]) * importance[:, None]).astype("f4")

    maps, sizes = leading(ln_rho.reshape(-1, ln_rho.shape[-1]), MAPS)
    map_steps = MAP_STEP * np.sqrt(len(ln_rho)) / sizes
    whole_maps = np.rint(maps / map_steps[:, None])
    maps = whole_maps * map_steps[:, None]
    amounts = ln_rho @ np.linalg.pinv(maps).astype("f4")
    profiles = leading(amounts.transpose(0, 2, 1).reshape(-1, expansion.LEVELS), PROFILES)[0]
    amounts = (profiles @ amounts).reshape(len(ln_rho), -1)

    count = patterns.FINE.probes
    core = (leading(amounts.T, count)[0] @ amounts).reshape(count, PROFILES, MAPS) / len(
        ln_rho
    ) ** 0.5
    # Each probe in turn is where the patterns are least known from the probes before it.
    whole = (profiles.T @ core @ maps)[:, :-1].reshape(count, -1)
    lengths = np.linalg.norm(whole, axis=1)
    few = patterns.COARSE.probes
    first = qr(whole[:few] / lengths[:few, None], pivoting=True, mode="r")[1][:few]
    units = whole / lengths[:, None]
    known = np.linalg.qr(units[:, first])[0]
    rest = qr(units - known @ (known.T @ units), pivoting=True, mode="r")[1][: count - few]
    return {
        "mean": mean,
        "profiles": (CORE_STEP * profiles / importance).astype("f4"),
        "maps": in_bytes(whole_maps),
        "map_steps": map_steps,
        "core": in_bytes(np.rint(core[:PATTERNS] / CORE_STEP)),
        "probes": np.array(divmod(np.append(first, rest), ln_rho.shape[-1]), "i2"),
    }


if __name__ == "__main__":
    np.savez_compressed(TARGET, **reduce(sample()))
    print(f"{TARGET.stat().st_size} bytes")
