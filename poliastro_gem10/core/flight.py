"""The stepper's entry points: a whole flight under compiled forces, and single steps."""

from . import adams
from .accelerations import exponential_drag, geopotential, third_body
from .adams import ACCEPTED, END_TIME, REJECTED, TIME, TRIAL, TRIAL_TIME
from .interpolation import covers
from .jit import compiled, inlined
from .kernel import SIZE
from .lanes import Array, Vector

ARRIVED, NEEDS_WINDOWS, PAUSED = range(10, 13)  # beside the stepper's own outcomes


@inlined
def _perturbation(
    t: float, state: Array, fields: Array, rotations: Array, gms: Array, paths: Array, drags: Array
) -> Vector:
    x, y, z = state[0], state[1], state[2]
    total = (0.0, 0.0, 0.0)
    for i in range(len(rotations)):
        total = adams.plus(total, 1.0, geopotential(fields, rotations[i], t, x, y, z))
        fields = fields[int(fields[SIZE]) :]
    for i in range(len(paths)):
        total = adams.plus(total, 1.0, third_body(gms[i], paths[i], t, x, y, z))
    for i in range(len(drags)):
        total = adams.plus(total, 1.0, exponential_drag(drags[i], state))
    return total


@compiled(
    "UniTuple(i8, 2)(f8[::1], f8[::1], f8[:, ::1], f8[::1], f8[:, ::1], f8[:, ::1], "
    "f8[::1], f8[:, ::1], i8)",
    nogil=True,
)
def fly(
    work: Array,
    fields: Array,
    rotations: Array,
    gms: Array,
    paths: Array,
    drags: Array,
    times: Array,
    out: Array,
    most_steps: int,
) -> tuple[int, int]:
    """Step on, and return why it stopped and how many of `times` got their row of `out`.

    `fields` is packed tables end to end, with a window for each in `rotations`. Third bodies have
    `gms` and a window each in `paths`. `drags` has a row for each. `times` run away from zero.
    """
    done = 0
    for _ in range(most_steps):
        adams.predict(work)
        t = work[TRIAL_TIME]
        if (len(rotations) and not covers(rotations[0], t)) or (
            len(paths) and not covers(paths[0], t)
        ):
            return NEEDS_WINDOWS, done
        trial = work[TRIAL : TRIAL + 6]
        outcome = adams.correct(work, _perturbation(t, trial, fields, rotations, gms, paths, drags))
        if outcome == REJECTED:
            continue
        if outcome != ACCEPTED:
            return outcome, done
        while done < len(times) and abs(times[done]) <= abs(t):
            adams.state_at(work, times[done], out[done], 0)
            done += 1
        if work[TIME] == work[END_TIME]:
            return ARRIVED, done
    return PAUSED, done


@compiled("void(f8[::1])")
def predict(work: Array) -> None:
    """Run `adams.predict`."""
    adams.predict(work)


@compiled("i8(f8[::1], f8, f8, f8)")
def correct(work: Array, x: float, y: float, z: float) -> int:
    """Run `adams.correct`."""
    return adams.correct(work, (x, y, z))


@compiled("void(f8[::1], f8[::1], f8[:, ::1])")
def states_at(work: Array, times: Array, out: Array) -> None:
    """Run `adams.state_at` for each time."""
    for i in range(len(times)):
        adams.state_at(work, times[i], out[i], 0)
