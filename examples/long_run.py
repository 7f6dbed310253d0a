"""Stop a search, resume it from its checkpoint, and finish it on a Dask cluster. Needs hig-sym[dask]."""

import tempfile
from itertools import combinations
from pathlib import Path

from distributed import Client, LocalCluster

import hig_sym

# Five unit vectors that cancel. They can in endless ways, so the proof takes many boxes.
formula = " + ".join(f"cos(x[{i}] - x[{j}])" for i, j in combinations(range(5), 2))
problem = hig_sym.Problem(formula, {"x[0]": (0, 0), "x[1..4]": (0, "2*pi")}, options={"rtol": 1e-3})

if __name__ == "__main__":  # the workers import this file
    with tempfile.TemporaryDirectory() as folder:
        checkpoint = Path(folder) / "vectors.ckpt"
        print(hig_sym.solve(problem, checkpoint=checkpoint, max_boxes=10_000), end="\n\n")

        local = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
        with local, Client(local) as client:
            print(hig_sym.solve(problem, checkpoint=checkpoint, client=client, max_memory=100_000_000))
