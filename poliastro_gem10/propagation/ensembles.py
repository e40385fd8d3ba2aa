"""`propagate_many`: many orbits over threads, processes or a cluster."""

import math
import pickle
import threading
import traceback
import uuid
from collections.abc import Generator, Iterable, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, as_completed
from contextlib import ExitStack, closing, suppress
from typing import Any, NamedTuple

from ..core.harmonics.evaluation import usable_cores
from ..core.integrator.orbit_lanes import SIZE as LANES
from ..environment.when import When
from ..errors import BatchError, PropagationError
from ..forces.protocol import Force
from ..support import hosts
from ..support.progress import progress_bar
from .batches import convoys_among, fly_together
from .flight import Flight
from .plan import DEFAULT_MAX_STEP, DEFAULT_RTOL, Plan
from .sampling import result

# Enough chunks to keep a cluster busy, each small enough for the progress bar to move.
_CHUNKS, _LARGEST_CHUNK = 128, 64


class _Job(NamedTuple):
    when: When
    plan: Plan
    cancelled: threading.Event | None = None


def propagate_many(
    orbits: Iterable[Any],
    when: Any,
    forces: Sequence[Force] | None = None,
    *,
    executor: Executor | None = None,
    progress: bool | None = None,
    rtol: float = DEFAULT_RTOL,
    events: Sequence[Any] | None = None,
    max_step: Any = DEFAULT_MAX_STEP,
) -> list[Any]:
    """Propagate many orbits in parallel, each just as `propagate` would.

    Orbits of one epoch share the processor's vector lanes, unless there is an event, a tide, a burn
    or a force of a user's. That changes no bit of any result.

    Parameters
    ----------
    orbits : iterable of Orbit
        Their epochs may differ.
    when : Quantity, TimeDelta or Time
        As for `propagate`. Durations count from each orbit's own epoch.
    forces : sequence of callable, optional
        As for `propagate`. All orbits share them.
    executor : concurrent.futures.Executor, optional
        Gets the orbits in chunks, and is left running. By default, a thread for each core.
        Across processes the forces must pickle.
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
    job, orbits = _Job(When(when), Plan(forces, rtol, events, max_step)), list(orbits)
    results: list[Any] = [None] * len(orbits)
    errors: dict[int, Exception] = {}
    with ExitStack() as stack:
        bar = stack.enter_context(progress_bar(len(orbits), "orbit", progress))
        if executor is None:
            executor = stack.enter_context(ThreadPoolExecutor(usable_cores()))
        if isinstance(executor, ThreadPoolExecutor):
            cancelled = threading.Event()
            job = job._replace(cancelled=cancelled)
            stack.callback(cancelled.set)  # on Ctrl-C, before the pool waits for its threads
        size = _chunk_size(len(orbits), job.plan)
        chunks = [range(len(orbits))[i : i + size] for i in range(0, len(orbits), size)]
        outcomes = _outcomes(executor, job, orbits, chunks)
        for index, outcome in stack.enter_context(closing(outcomes)):
            if isinstance(outcome, _Failure):
                errors[index] = outcome.error
            else:
                results[index] = outcome
            bar.update()
    if errors:
        errors = dict(sorted(errors.items()))
        causes = "".join(f"\n  orbit {i}: {error}" for i, error in list(errors.items())[:5])
        raise BatchError(
            f"{len(errors)} of {len(orbits)} orbits failed. Catch this error for the others' "
            f".results and all the .errors.{causes}",
            results,
            errors,
        ) from next(iter(errors.values()))
    return results


def _chunk_size(count: int, plan: Plan) -> int:
    cores = usable_cores()
    if plan.suits_lanes() and 2 * count >= LANES * cores:  # full lanes, in two chunks a core
        return min(LANES * math.ceil(count / (2 * LANES * cores)), _LARGEST_CHUNK)
    return min(count // _CHUNKS + 1, _LARGEST_CHUNK)


def _outcomes(
    executor: Executor,
    job: _Job,
    orbits: list[Any],
    chunks: list[range],
) -> Generator[tuple[int, Any], None, None]:
    """Yield each orbit's index with its result or its failure, as they come."""
    pending: dict[Future[list[Any]], range] = {}
    lost: list[tuple[range, Exception]] = []
    try:
        for chunk in chunks:
            try:
                future = executor.submit(_run, job, [orbits[i] for i in chunk], uuid.uuid4().hex)
                pending[future] = chunk
            except Exception as error:
                lost.append((chunk, error))
        for future in as_completed(pending):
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
    yield from ((chunk[0], _Failure(cause)) for chunk, cause in lost if len(chunk) == 1)
    if alone := [range(i, i + 1) for chunk, _ in lost if len(chunk) > 1 for i in chunk]:
        yield from _outcomes(executor, job, orbits, alone)


def _run(job: _Job, orbits: list[Any], token: str) -> list[Any]:
    """Fly a chunk. The token is unique, since Dask runs equal tasks only once."""
    outcomes: dict[int, Any] = {}
    for members in convoys_among(orbits) if job.plan.suits_lanes() else ():
        try:
            outcomes |= fly_together(job.plan, job.when, members, job.cancelled)
        except Warning as error:  # made an error by the user, and given only once
            outcomes[min(members)] = _Failure(error)
        except Exception:
            continue  # alone, only the orbit that caused it will meet it
    return [outcomes[i] if i in outcomes else _alone(job, orbit) for i, orbit in enumerate(orbits)]


def _alone(job: _Job, orbit: Any) -> Any:
    try:
        flight, wanted = Flight(job.plan, orbit, job.cancelled), job.when.since(orbit.epoch)
        return result(orbit, job.when.dates, wanted, *flight.sample(wanted))
    except Exception as error:
        return _Failure(error)


class _Failure:
    """An exception on its way back, where one that does not unpickle would break the pool."""

    def __init__(self, error: Exception) -> None:
        self.error = error

    def __reduce__(self) -> tuple[Any, ...]:
        from numba import cloudpickle  # knows classes that were defined in a notebook

        pickles = []
        for module in pickle, cloudpickle:
            with suppress(Exception):
                pickles.append(module.dumps(self.error))
        return _arrive, (pickles, "".join(traceback.format_exception_only(self.error)).strip())


def _arrive(pickles: list[bytes], text: str) -> _Failure:
    for one in pickles:
        with suppress(Exception):
            if isinstance(error := pickle.loads(one), Exception):
                return _Failure(error)
    return _Failure(PropagationError(f"{text} (the exception itself does not pickle)"))
