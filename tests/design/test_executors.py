import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest

import tmdctl as tmd

from support import GROUND, frame

RECORDS = [GROUND.sample(duration=5, dt=(0.01, 0.02)[seed % 2], seed=seed) for seed in range(12)]
STUDY = {"periods": np.linspace(0.2, 2, 12), "dampings": 0.02, "mass_ratios": [0.02, 0.1]}


def everything(executor):
    hybrid = tmd.load("hybrid-10-storey").system
    design = tmd.optimize(frame(4), tmd.Rms("acc_x_top", GROUND), total_mass=5e4, count=2, at="any", executor=executor)
    return [
        tmd.simulate(hybrid, RECORDS, executor=executor).peak["command_x_tmd1"].tolist(),
        tmd.study(RECORDS, **STUDY, executor=executor).ratio["stroke"].tolist(),
        design.dampers,
    ]


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1, "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, **options) as cluster, distributed.Client(cluster) as client:
        yield client


def test_a_process_pool_gives_the_serial_results():
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        assert everything(pool) == everything(None)


def test_a_cluster_gives_the_serial_results_even_when_a_worker_is_lost(client, command, tmp_path):
    assert everything(client.get_executor()) == everything(None)
    serial = command("design", "ricciardelli-buffeting", "--json")
    assert command("design", "ricciardelli-buffeting", "--json", "--scheduler", client.scheduler.address) == serial

    def dies_once(marker, host, **options):
        if host.frequency[0] < 1 and not Path(marker).exists():
            Path(marker).touch()
            os._exit(1)
        return tmd.rules.sadek(host, exact=True, **options)

    found = tmd.study(RECORDS, **STUDY, rule=partial(dies_once, tmp_path / "lost"), executor=client.get_executor())
    assert (tmp_path / "lost").exists()
    assert found.ratio["stroke"].tolist() == everything(None)[1]


def test_jobs_give_the_serial_report(command):
    arguments = "design", "ricciardelli-buffeting", "--json"
    assert command(*arguments, "--jobs", 2) == command(*arguments)
