"""Run jobs on this computer's cores, or on a Dask cluster."""

import signal
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, contextmanager

import joblib
from threadpoolctl import threadpool_limits

from affectstream.errors import UserError
from affectstream.evaluate.jobs import Job, run_job
from affectstream.evaluate.protocols import Outcome

_CONNECT_SECONDS = 10


def workers(n_jobs: int | None, scheduler: str | None) -> AbstractContextManager[None]:
    """Choose where `run_jobs` runs them."""
    return _cluster(scheduler) if scheduler else _cores(n_jobs or joblib.cpu_count(only_physical_cores=True))


@contextmanager
def _cores(count: int) -> Iterator[None]:
    # Ctrl-C reaches the workers too. This process ends them, so they need not each print a traceback.
    deaf = {"initializer": signal.signal, "initargs": (signal.SIGINT, signal.SIG_IGN)}
    try:
        with joblib.parallel_config("loky", n_jobs=count, **deaf), threadpool_limits(1):
            yield
    except (BrokenProcessPool, MemoryError) as error:
        raise UserError(
            "A fit ran out of memory, or its process was killed.\nRun it again with fewer --jobs."
        ) from error


@contextmanager
def _cluster(scheduler: str) -> Iterator[None]:
    try:
        from distributed import Client, TimeoutError
    except ImportError:
        raise UserError(
            '--scheduler needs Dask.\nIn the project folder, run: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise UserError(
            f"No Dask scheduler answers at {scheduler}.\nGive the address that `dask scheduler` prints."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            raise UserError(
                f"The scheduler has no workers.\nStart one with: dask worker {scheduler}"
            ) from None
        # Dask ignores n_jobs, but joblib would run a single job here.
        with joblib.parallel_config("dask", n_jobs=max(sum(client.nthreads().values()), 2)):
            yield


def run_jobs(jobs: Iterable[tuple[str, Job]]) -> Iterator[tuple[str, Outcome]]:
    """Yield each job's key and outcome as it is done. Jobs are drawn only as workers come free."""
    parallel = joblib.Parallel(return_as="generator_unordered", batch_size=1, max_nbytes=None)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*tasks.*(cancelled|not used)", UserWarning)  # after Ctrl-C
        yield from parallel(joblib.delayed(_keyed)(key, job) for key, job in jobs)


def _keyed(key: str, job: Job) -> tuple[str, Outcome]:
    return key, run_job(job)
