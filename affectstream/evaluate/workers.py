"""Run jobs on this computer's cores, or on a Dask cluster."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import joblib
from threadpoolctl import threadpool_limits

from affectstream.errors import UserError
from affectstream.evaluate.jobs import Job, run_job
from affectstream.evaluate.protocols import Outcome

_CONNECT_SECONDS = 10


@contextmanager
def workers(n_jobs: int | None, scheduler: str | None) -> Iterator[None]:
    """Choose where `run_jobs` runs them."""
    if scheduler is None:
        with (
            joblib.parallel_config(n_jobs=n_jobs or joblib.cpu_count(only_physical_cores=True)),
            threadpool_limits(1),
        ):
            yield
        return
    try:
        from distributed import Client, TimeoutError
    except ImportError:
        raise UserError(
            '--scheduler needs Dask.\nInstall it with: pip install "affectstream[cluster]"'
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
