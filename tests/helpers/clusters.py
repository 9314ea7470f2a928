"""A real Dask scheduler and two real worker processes, on loopback."""

import subprocess
import sys

from distributed import Client


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        self._launch("scheduler", "--port", "0", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        self.client = Client(scheduler_file=str(folder / "scheduler.json"), timeout=60, set_as_default=False)
        self.address = self.client.scheduler.address
        self.workers = [self.add_worker(), self.add_worker()]
        self.client.wait_for_workers(2, timeout=60)

    def _launch(self, role, *options):
        shared = ["--host", "127.0.0.1", "--scheduler-file", "scheduler.json"]
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *shared, *options]
        self.processes.append(subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL))
        return self.processes[-1]

    def add_worker(self):
        return self._launch(
            "worker", "--nthreads", "1", "--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        )

    def close(self):
        self.client.close()
        for process in self.processes:
            process.kill()
            process.wait()
