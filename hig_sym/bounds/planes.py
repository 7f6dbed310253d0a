"""Give a search the programs of its linear relaxations."""

from hig_sym.bounds.relaxation import ENTRY
from hig_sym.formula.linearization import linearization
from hig_sym.kernels.evaluators import Evaluators
from hig_sym.kernels.programs import new_relaxation, new_simplex

# Beyond this many entries in the tableau, one batch would keep Ctrl-C waiting.
LARGEST_TABLEAU = 20_000


def add_weights(evaluators: Evaluators) -> None:
    """Let the constraints guide the splitting."""
    shape = len(evaluators.graph.variables), 1 + len(evaluators.model.constraints)
    evaluators.programs = evaluators.programs._replace(relaxation=new_relaxation(ENTRY.address, *shape))


def add_planes(evaluators: Evaluators) -> None:
    """After `add_weights`, bound boxes by linear relaxations too."""
    model, graph = evaluators.model, evaluators.graph
    functions, n = evaluators.pattern.shape
    if functions * n <= LARGEST_TABLEAU:
        relaxation = evaluators.programs.relaxation._replace(simplex=new_simplex(n, functions))
        evaluators.programs = evaluators.programs._replace(relaxation=relaxation)
        centre = [graph.parameter(f"<centre {i}>") for i in range(n)]
        planes = linearization(graph, model.functions, evaluators.derivatives, centre)
        evaluators.add_program("planes", planes, centre)
