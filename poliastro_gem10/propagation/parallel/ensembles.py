"""`propagate_many`: many orbits over threads, processes or a cluster."""

import math
import queue
import threading
import uuid
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, nullcontext
from functools import partial
from typing import Any, NamedTuple

from ...core.harmonics.evaluation import usable_cores
from ...core.integrator.orbit_lanes import SIZE as LANES
from ...core.vectors import Array
from ...environment.when import MOST_STATES, When, check_total
from ...errors import BatchError
from ...forces.calls import Force
from ...forces.force_model import ForceModel
from ...support import hosts
from ...support.annotations import Duration, Ephem, EventFunction, Orbit, OrbitLike, Times
from ...support.inputs import to_list
from ...support.locks import ForkSafeLock
from ...support.progress import progress_bar
from ..host_results import AT_THE_GROUND, to_host
from ..propagator import Propagator
from ..settings import DEFAULT_MAX_STEP, DEFAULT_RTOL, Settings
from .batches import batches_among, propagate_together
from .parcels import Failure, Parcel
from .sharing import Copies, arrays_of

# Enough chunks to keep a cluster busy, each small enough for the progress bar to move.
_CHUNKS, _LARGEST_CHUNK = 128, 64
_WAKE_EVERY = 0.05  # s; on Windows, Ctrl-C is noticed only when a wait has ended
_IN_A_WORKER = ForkSafeLock()  # a worker of Dask's has several threads
_BROKEN_POOL = (
    "\nThe workers died or never started. Unless they are forked, a script must create its pool "
    'under `if __name__ == "__main__":`, and must be a file, not piped to Python.'
)

Outcomes = Generator[tuple[int, Any], None, None]  # each orbit's index, and its result or Failure
Task = Callable[[list[Any], str], list[Any]]  # from a chunk's orbits and a unique token to outcomes


class _Job(NamedTuple):
    when: When
    models: list[ForceModel]  # one that all the orbits share, or one for each
    settings: Settings
    cancelled: threading.Event | None = None

    @property
    def suits_lanes(self) -> bool:
        return len(self.models) == 1 and self.models[0].suits_lanes and self.settings.only_heights

    @property
    def arrays(self) -> list[Array] | None:
        """All the arrays that a user's functions could write to, or None if that is unknown."""
        return arrays_of(self.models, self.settings)

    def part(self, chunk: range) -> "_Job":
        """Return the job for a chunk of the orbits."""
        if len(self.models) == 1:
            return self
        return self._replace(models=self.models[chunk.start : chunk.stop])

    def for_this_thread(self, copies: Copies) -> "_Job":
        """Return the job with the calling thread's own copies of any arrays."""
        models = list(map(copies.in_forces, self.models))
        return self._replace(models=models, settings=copies.in_settings(self.settings))


def propagate_many(
    orbits: Iterable[OrbitLike],
    when: Times,
    forces: Sequence[Force] | Sequence[Sequence[Force]] | None = None,
    *,
    executor: Executor | None = None,
    progress: bool | None = None,
    rtol: float = DEFAULT_RTOL,
    events: Sequence[EventFunction] | None = None,
    max_step: Duration = DEFAULT_MAX_STEP,
) -> list[Orbit | Ephem]:
    """Propagate many orbits in parallel, each just as `propagate` would.

    Orbits of one epoch are stepped together, several in each of the processor's instructions,
    unless there is a burn, a force of your own, a list of forces for each orbit, or an event other
    than a height. That is quicker, and changes no bit of any result.

    A force or event of yours may keep state between calls, so threads never share one that could.
    With a plain Python function, or a numba function that writes to an array, the orbits are
    propagated one by one in the calling thread. Pass a ``ProcessPoolExecutor`` to use every core
    for those.

    Parameters
    ----------
    orbits : iterable of Orbit
        Their epochs may differ.
    when : Quantity, TimeDelta or Time
        As for `propagate`. Durations count from each orbit's own epoch.
    forces : sequence of callable, or sequence of such sequences, optional
        As for `propagate`: one list that all the orbits share, or a list for each orbit.
    executor : concurrent.futures.Executor, optional
        Gets the orbits in chunks, and is left running. By default, a thread for each core.
        Other processes get copies of the forces and events, those defined in a notebook too.
    progress : bool, optional
        Whether to show a bar; by default only for long work on a terminal or in a notebook.
    rtol, events, max_step
        As for `propagate`. All orbits share the events, so their ``last_t`` tells nothing; a
        terminal event shows in each result's epoch.

    Returns
    -------
    list of Orbit or Ephem
        In input order.

    Raises
    ------
    BatchError
        Once all have run, if any failed. It holds the others' ``results``, and the ``errors`` by
        index.
    """
    if hosts.is_orbit(orbits):
        raise TypeError("orbits must be a sequence of orbits: for one, use propagate")
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, not {executor!r:.60}: "
            "for Dask, pass client.get_executor()"
        )
    orbits = list(orbits)
    job = _Job(When(when), _force_models(forces, len(orbits)), Settings.of(rtol, events, max_step))
    check_total(job.when.size, len(orbits), "orbits", MOST_STATES)
    if executor is None or isinstance(executor, ThreadPoolExecutor):
        outcomes = _in_this_process(executor, job, orbits)
    else:
        outcomes = _in_workers(executor, job, orbits)
    found: dict[int, Any] = {}
    with progress_bar(len(orbits), "orbit", progress) as bar, closing(outcomes):
        for index, outcome in outcomes:
            bar.update(int(index not in found))
            found[index] = outcome
    return _results([found[index] for index in range(len(orbits))])


def _force_models(forces: Any, count: int) -> list[ForceModel]:
    """Return the one force model for all of `count` orbits, or one for each."""
    if forces is None:
        return [ForceModel.of(None)]
    forces = to_list(forces)
    are_lists = [not callable(one) and isinstance(one, Iterable) for one in forces]
    if not any(are_lists) or any(isinstance(one, str) for one in forces):
        return [ForceModel.of(forces)]
    if not all(are_lists):
        raise TypeError(
            "forces holds both forces and lists: give one flat list for all the orbits, or a whole "
            "list for each orbit. To join lists, write [*standard_forces(orbit), burn]"
        )
    if len(forces) != count:
        raise ValueError(
            f"forces holds {len(forces)} lists for {count} orbits: give a list for each orbit, or "
            "one flat list for all of them"
        )
    return list(map(ForceModel.of, forces))


def _results(outcomes: list[Any]) -> list[Any]:
    """Return the outcomes if none is a Failure, and else raise BatchError."""
    errors = {i: one.error for i, one in enumerate(outcomes) if isinstance(one, Failure)}
    if not errors:
        return outcomes
    causes = "".join(f"\n  orbit {i}: {error}" for i, error in list(errors.items())[:5])
    broken = any(isinstance(error, BrokenExecutor) for error in errors.values())
    raise BatchError(
        f"{len(errors)} of {len(outcomes)} orbits failed. Catch this error for the others' "
        f".results and all the .errors.{causes}{_BROKEN_POOL if broken else ''}",
        [None if i in errors else one for i, one in enumerate(outcomes)],
        errors,
    ) from next(iter(errors.values()))


def _chunks(count: int, job: _Job) -> list[range]:
    cores, size = usable_cores(), count // _CHUNKS + 1
    if job.suits_lanes and 2 * count >= LANES * cores:  # full lanes, in two chunks a core
        size = LANES * math.ceil(count / (2 * LANES * cores))
    size = min(size, _LARGEST_CHUNK)
    return [range(count)[i : i + size] for i in range(0, count, size)]


def _in_this_process(executor: Executor | None, job: _Job, orbits: list[Any]) -> Outcomes:
    """Propagate in threads, or one by one if a function keeps state, as `sharing` explains.

    A later outcome for an orbit replaces an earlier one.
    """
    if (arrays := job.arrays) is not None:
        copies, cancelled = Copies(arrays), threading.Event()

        def run(part: _Job, some: list[Any], token: str) -> list[Any]:
            return _run(part.for_this_thread(copies)._replace(cancelled=cancelled), some)

        def task_for(chunk: range) -> Task:
            return partial(run, job.part(chunk))

        with ExitStack() as stack:
            if executor is None:
                executor = stack.enter_context(ThreadPoolExecutor(usable_cores()))
            stack.callback(cancelled.set)  # on Ctrl-C, before the pool waits for its threads
            outcomes = _outcomes(executor, task_for, orbits, _chunks(len(orbits), job))
            for count, outcome in enumerate(stack.enter_context(closing(outcomes)), 1):
                if count in (1, len(orbits)) and copies.written():
                    break
                yield outcome
            else:
                return
    for index, orbit in enumerate(orbits):
        yield index, _alone(job, index, orbit)


def _in_workers(executor: Executor, job: _Job, orbits: list[Any]) -> Outcomes:
    """Propagate with an executor that may pickle its tasks. Each chunk gets only its own forces."""
    shared = Parcel(job, executor)

    def task_for(chunk: range) -> Task:
        part = job.part(chunk)
        return partial(_run_in_worker, shared if part is job else Parcel(part, executor))

    return _outcomes(executor, task_for, orbits, _chunks(len(orbits), job))


def _outcomes(
    executor: Executor,
    task_for: Callable[[range], Task],
    orbits: list[Any],
    chunks: list[range],
) -> Outcomes:
    """Yield the outcomes as they come."""
    pending: dict[Future[list[Any]], range] = {}
    finished: queue.SimpleQueue[Future[list[Any]]] = queue.SimpleQueue()
    lost: list[tuple[range, Exception]] = []
    try:
        for chunk in chunks:
            try:  # without the token, Dask would run equal tasks only once
                future = executor.submit(
                    task_for(chunk), [orbits[i] for i in chunk], uuid.uuid4().hex
                )
            except Exception as error:
                lost.append((chunk, error))
            else:
                pending[future] = chunk
                future.add_done_callback(finished.put)
        while pending:
            try:
                future = finished.get(timeout=_WAKE_EVERY)
            except queue.Empty:
                continue
            chunk = pending.pop(future)
            try:
                outcomes = future.result()
            except Exception as error:
                lost.append((chunk, error))
            else:
                yield from zip(chunk, outcomes, strict=True)
    finally:
        for future in pending:
            future.cancel()
    # One orbit that does not pickle, say, fails its whole chunk: try each of those alone.
    yield from ((chunk[0], Failure(cause)) for chunk, cause in lost if len(chunk) == 1)
    if alone := [range(i, i + 1) for chunk, _ in lost if len(chunk) > 1 for i in chunk]:
        yield from _outcomes(executor, task_for, orbits, alone)


def _run_in_worker(parcel: Parcel, orbits: list[Any], token: str) -> list[Any]:
    """Propagate a chunk for an executor whose workers may be processes, threads or both."""
    job = parcel.open()
    arrays = job.arrays
    with _IN_A_WORKER.lock if arrays is None else nullcontext():
        return _run(job.for_this_thread(Copies(arrays or [])), orbits)


def _run(job: _Job, orbits: list[Any]) -> list[Any]:
    """Propagate a chunk, in vector lanes where that is possible."""
    outcomes: dict[int, Any] = {}
    for members in batches_among(orbits) if job.suits_lanes else ():
        try:
            outcomes |= propagate_together(
                members, job.when, job.models[0], job.settings, job.cancelled
            )
        except Warning as error:  # the user has made warnings errors, and each comes only once
            outcomes[min(members)] = Failure(error)
        except Exception:
            continue  # propagated alone, only the orbit that caused the error will meet it
    return [
        outcomes[i] if i in outcomes else _alone(job, i, orbit) for i, orbit in enumerate(orbits)
    ]


def _alone(job: _Job, index: int, orbit: Any) -> Any:
    forces = job.models[index % len(job.models)]
    try:
        propagator = Propagator(
            orbit, forces, job.settings, asked=job.when, cancelled=job.cancelled
        )
        trajectory = propagator.sample(wanted := job.when.since(orbit.epoch))
        if impact := trajectory.impact:
            return Failure(impact.error(AT_THE_GROUND))
        return to_host(orbit, job.when.dates, wanted, trajectory)
    except Exception as error:
        return Failure(error)
