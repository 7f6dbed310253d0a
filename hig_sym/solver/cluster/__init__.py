"""A search on a Dask cluster. Dask does all the scheduling and all the talking."""

from hig_sym.solver.cluster.connection import connect
from hig_sym.solver.cluster.crew import Cluster

__all__ = ["Cluster", "connect"]
