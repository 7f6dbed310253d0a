"""Searches and sweeps on a Dask cluster. Dask does all the scheduling and all the talking."""

from hig_sym.solver.cluster.connection import connect
from hig_sym.solver.cluster.crew import Cluster
from hig_sym.solver.cluster.sweeps import solve_each

__all__ = ["Cluster", "connect", "solve_each"]
