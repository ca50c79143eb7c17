"""Worker processes and a Dask cluster give the numbers of a serial run."""

import os
import signal
import subprocess
import sys
import textwrap
import time

import joblib
import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster, SchedulerPlugin
from threadpoolctl import threadpool_info

import clusroc
from clusroc.inference import parallel
from clusroc.inference.parallel import run_batches
from tests.studies import AT, any_warnings, fit_simulated, simulated


@pytest.fixture
def eager(monkeypatch):
    """Start workers however short the job."""
    monkeypatch.setattr(parallel, "_LEAST_PARALLEL_SECONDS", 0)


def three_jobs(**options):
    study = simulated([300] * 10)
    markers = study[["y"]].to_numpy() + np.random.default_rng(0).normal(size=(len(study), 600))
    with any_warnings():
        results = [
            fit_simulated(study).optimal_thresholds(AT, inference="bootstrap", n_boot=700, rng=1, **options),
            clusroc.screen(markers, study, classes="stage", clusters="cluster", **options),
            clusroc.plan(
                means=(0, 1, 2),
                sigma_c=0.5,
                sigma=1,
                n_clusters=8,
                cluster_size=9,
                n_studies=30,
                rng=1,
                **options,
            ),
        ]
    return [result.to_frame() for result in results]


def assert_identical(frames, expected):
    for frame, other in zip(frames, expected, strict=True):
        pd.testing.assert_frame_equal(frame, other, check_exact=True)


def test_any_n_jobs_gives_the_same_numbers(eager):
    assert_identical(three_jobs(n_jobs=2), three_jobs(n_jobs=1))


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_the_multiprocessing_backend_gives_the_same_numbers(eager):
    expected = three_jobs()
    with joblib.parallel_config(backend="multiprocessing", n_jobs=2):
        assert_identical(three_jobs(), expected)
        found = run_batches(lambda task: (task, os.getpid()), range(40), n_tasks=40)
    assert [task for task, _ in found] == list(range(40))
    assert len({pid for _, pid in found}) > 1


def test_a_small_job_starts_no_workers():
    assert set(run_batches(lambda _: os.getpid(), range(5), n_tasks=5, n_jobs=2)) == {os.getpid()}


def test_workers_use_one_blas_thread(eager):
    def threads(_):
        np.ones((2, 2)) @ np.ones(2)
        return os.getpid(), max(pool["num_threads"] for pool in threadpool_info())

    with joblib.parallel_config(backend="loky", inner_max_num_threads=4):
        found = run_batches(threads, range(6), n_tasks=6, n_jobs=2)
    assert len({pid for pid, _ in found}) > 1
    assert {number for _, number in found} == {1}


def test_the_progress_bar(capsys):
    fit = fit_simulated(simulated())
    for progress in (True, False, None):
        fit.vus(AT, inference="bootstrap", n_boot=20, progress=progress)
        assert ("Bootstrap" in capsys.readouterr().err) == bool(progress)


class KillerOfOneWorker(SchedulerPlugin):
    """Runs in the scheduler, and counts the tasks that workers finish."""

    finished, limit, victim = 0, 0, None

    def transition(self, key, start, finish, *args, **kwargs):
        self.finished += finish == "memory"
        if self.victim and self.finished >= self.limit:
            os.kill(self.victim, signal.SIGKILL)
            self.victim = None


def test_dask_gives_the_same_numbers_even_if_a_worker_dies(eager):
    expected, killer = three_jobs(), KillerOfOneWorker()
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**settings, silence_logs=50) as cluster, Client(cluster) as client:
        cluster.scheduler.add_plugin(killer)
        with joblib.parallel_config(backend="dask"):
            assert_identical(three_jobs(), expected)
            assert killer.finished >= 15
            victim = next(iter(client.run(os.getpid).values()))
            killer.limit, killer.victim = killer.finished + 2, victim
            assert_identical(three_jobs(), expected)
        assert not psutil.pid_exists(victim) or psutil.Process(victim).status() == psutil.STATUS_ZOMBIE


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_an_interrupt_leaves_no_workers_behind(tmp_path):
    script = """
        import os, pathlib, signal, sys, time
        from clusroc.inference.parallel import run_batches

        def work(folder):
            pathlib.Path(folder, str(os.getpid())).touch()
            time.sleep(0.05)

        signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            run_batches(work, [sys.argv[1]] * 10_000, n_tasks=10_000, n_jobs=2, progress=False)
        except KeyboardInterrupt:
            print("interrupted", flush=True)
            sys.stdin.read()  # lives on, as a notebook's kernel would
    """
    command = [sys.executable, "-c", textwrap.dedent(script), str(tmp_path)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        try:
            while len(list(tmp_path.iterdir())) < 3 and process.poll() is None:
                time.sleep(0.05)
            workers = [
                psutil.Process(int(path.name)) for path in tmp_path.iterdir() if int(path.name) != process.pid
            ]
            process.send_signal(signal.SIGINT)
            assert process.stdout.readline() == "interrupted\n"
            assert len(workers) == 2
            assert not psutil.wait_procs(workers, timeout=30)[1]
        finally:
            process.stdin.close()
