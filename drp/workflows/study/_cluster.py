"""Measuring the cubes of a study on Dask workers.

A worker takes one cube at a time, with all its cores, so that it needs the memory of only one.
"""

import logging
import math
import socket
import threading
import time
import uuid
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drp import __version__
from drp._extras import import_extra
from drp.errors import InputError
from drp.image._blocks import Window
from drp.image._lazy import LazyArray, UnreadableScanError, refers_to_file
from drp.image._rock import Rock, loaded
from drp.image._subvolumes import Subvolume
from drp.image._walls.source import portable_source
from drp.simulate._available import available_memory
from drp.workflows.study._journal import Outcome
from drp.workflows.study._measure import attempt
from drp.workflows.study._plan import Plan, StudySettings

_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.5
# Dask ends a worker that passes this share of its memory limit.
_USABLE_SHARE = 0.95

_log = logging.getLogger(__name__)
_one_cube_at_a_time = threading.Lock()


@dataclass(frozen=True)
class Worker:
    """``place`` is its host and the cores that it may use there; ``room`` is in bytes."""

    place: tuple[str, tuple[int, ...]]
    cores: int
    threads: int
    room: int
    version: str


def thread_shares(workers: Mapping[str, Worker], most: int | None) -> dict[str, int]:
    """The threads for each worker, such that those on the same cores do not exceed them."""
    shares = {}
    for address, worker in workers.items():
        asked = sum(other.threads for other in workers.values() if other.place == worker.place)
        share = min(worker.threads, worker.cores * worker.threads // asked, most or worker.threads)
        shares[address] = max(share, 1)
    return shares


@contextmanager
def connected(client: Any) -> Iterator[Any]:
    """The Dask client that was given, or one for as long as it takes to the given address."""
    distributed = import_extra("distributed", extra="cluster", purpose="Running on a cluster")
    if isinstance(client, distributed.Client):
        yield client
        return
    if not isinstance(client, str) or not client.strip():
        raise InputError(f"Expected a Dask client or a scheduler's address, not {client!r}.")
    try:
        own = distributed.Client(client.strip(), timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {client}: {error}.") from error
    with own:
        yield own


class Cluster:
    """Hands cubes to idle workers, which may join and leave at any time."""

    def __init__(self, client: Any, plan: Plan) -> None:
        self._client, self._plan = client, plan
        self._workers: dict[str, Worker] = {}
        self._dropped: dict[str, str] = {}
        self._running: dict[Any, tuple[int, str | None]] = {}
        with self._explained():
            self._fit_workers()

    def measure(self, indices: Iterable[int]) -> Generator[tuple[int, Outcome]]:
        """The outcomes of these cubes, in the order in which they finish."""
        waiting, running = deque(indices), self._running
        try:
            with self._explained():
                while waiting or running:
                    self._hand_out(waiting)
                    for future in self._finished():
                        index, (address, outcome) = running.pop(future)[0], _outcome(future)
                        if address and self._is_the_workers_fault(index, outcome):
                            self._drop(address, str(outcome).partition(": ")[2])
                            waiting.appendleft(index)
                        else:
                            yield index, outcome
        finally:
            for future in running:
                future.release()

    def _is_the_workers_fault(self, index: int, outcome: Outcome) -> bool:
        """Whether it could not read a cube that can be read here."""
        if not (isinstance(outcome, str) and outcome.startswith(UnreadableScanError.__name__)):
            return False
        try:
            loaded(self._plan.cubes[index].rock)
        except UnreadableScanError:
            return False
        return True

    def _drop(self, address: str, reason: str) -> None:
        if address not in self._dropped:
            host = f" on {self._workers[address].place[0]}" if address in self._workers else ""
            self._dropped[address] = f"The worker {address}{host} cannot read the scan: {reason}"
            _log.warning("%s Its cubes go to the other workers.", self._dropped[address])

    def _hand_out(self, waiting: deque[int]) -> None:
        shares = thread_shares(self._fit_workers(), self._plan.settings.solver.threads)
        busy = {address for _, address in self._running.values()}
        idle: list[str | None] = [address for address in shares if address not in busy]
        if not shares and not self._running:
            _log.warning("The scheduler has no workers yet. Waiting for one.")
            idle = [None]  # A cluster that scales with its load needs a task to start.
        for address in idle[: len(waiting)]:
            index = waiting.popleft()
            settings = self._plan.settings
            smooth = settings.solver.walls == "smooth"
            cube = _portable(self._plan.cubes[index], labels=settings.needs_labels, grey=smooth)
            future = self._client.submit(
                partial(_attempt_on_worker, cube, settings, shares),
                key=f"subvolume-{index}-{uuid.uuid4().hex}",
                # If that worker dies, the scheduler gives its cube to another.
                **({} if address is None else {"workers": [address], "allow_other_workers": True}),
            )
            self._running[future] = index, address

    def _finished(self) -> list[Any]:
        deadline = time.monotonic() + _POLL_SECONDS
        while True:
            done = [future for future in self._running if future.done()]
            if done or time.monotonic() > deadline:
                return done
            time.sleep(0.01)

    def _fit_workers(self) -> dict[str, Worker]:
        """The present workers that have room for a cube. It is an error if all lack it."""
        everyone = self._client.nthreads()
        present = {address: None for address in everyone if address not in self._dropped}
        if everyone and not present:
            raise InputError(
                f"{next(iter(self._dropped.values()))} No worker is left. Put the scan, or an "
                "identical copy, at the same path on every worker."
            )
        for address in present.keys() - self._workers.keys():
            with suppress(OSError, KeyError):  # It has just left.
                self._workers |= self._client.run(_describe_worker, workers=[address])
        known = {address: self._workers[address] for address in present.keys() & self._workers}
        for address, worker in known.items():
            if worker.version != __version__:
                raise InputError(
                    f"The worker {address} has drp {worker.version}, and this is {__version__}. "
                    "Install the same release everywhere."
                )
        fit = {name: each for name, each in known.items() if each.room >= self._plan.cost.bytes}
        if known and not fit:
            most = max(worker.room for worker in known.values())
            self._plan.check_memory((most, "on the largest worker"))
        return fit

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # Dask has many kinds for a lost scheduler or a bad worker.
            raise InputError(
                f"The cluster failed: {type(error).__name__}: {str(error).rstrip('.')}. Check that "
                "the scheduler runs and that every worker can import drp. A study in a folder "
                "goes on from where it stopped when it is run again."
            ) from error


def _outcome(future: Any) -> tuple[str | None, Outcome]:
    """The worker that gave it, and the outcome."""
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return None, "Every worker that tried it died, perhaps for want of memory."


def _portable(cube: Subvolume, *, labels: bool = False, grey: bool = False) -> Subvolume:
    """The cube as it travels: where to read it in a file, or else its pores as bits.

    Its ``labels`` and its ``grey`` values go along only if they are wanted.
    """
    rock = cube._cube
    assert isinstance(rock, Rock)
    pores: Any = rock.pores
    if not (in_file := isinstance(pores, LazyArray) and refers_to_file(pores)):
        pores = np.asarray(pores)
        pores = LazyArray(pores.shape, bool, partial(_unpack, np.packbits(pores), pores.shape))
    sent = Rock(pores, rock.voxel_size)
    if grey and rock._grey is not None:
        # The optics are found here, once for all cubes.
        whole = replace(rock, _grey=replace(rock._grey, known=rock._grey.optics))
        source = portable_source(whole, by_reference=in_file)
        sent = replace(sent, origin=rock.origin, _grey=source)
    if labels:
        image: Any = rock.labels
        in_file = isinstance(image, LazyArray) and refers_to_file(image)
        sent = replace(sent, labels=image if in_file else np.array(image), phases=rock.phases)
    return replace(cube, _cube=sent)


def _unpack(bits: NDArray[np.uint8], shape: tuple[int, ...], window: Window) -> NDArray[np.bool_]:
    return np.unpackbits(bits, count=math.prod(shape)).view(bool).reshape(shape)[window]


def _describe_worker(dask_worker: Any) -> Worker:
    import psutil
    from dask.system import CPU_COUNT

    process = psutil.Process()
    cores = tuple(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else ()
    room = available_memory()[0]
    if limit := dask_worker.memory_manager.memory_limit:
        room = min(room, max(int(_USABLE_SHARE * limit) - process.memory_info().rss, 0))
    threads = dask_worker.state.nthreads
    return Worker((socket.gethostname(), cores), CPU_COUNT, threads, room, __version__)


def _attempt_on_worker(
    cube: Subvolume, settings: StudySettings, shares: dict[str, int]
) -> tuple[str, Outcome]:
    from distributed import get_worker

    address = get_worker().address
    with _one_cube_at_a_time:
        return address, attempt(cube, settings, shares.get(address, 1))
