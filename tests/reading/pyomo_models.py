"""Pyomo models whose answers are known."""

import pyomo.environ as pyo

import hig_sym

# With flows u and v and n trucks, it is 4u + 6v - u^2 - v^2 - n, where u + v <= 2n. Two trucks give
# u = 1.5 and v = 2.5, and so 10.5; one gives 7.5, and three give 10.
SHIPPING_MAXIMUM = 10.5


def shipping():
    model = pyo.ConcreteModel()
    model.cities = pyo.Set(initialize=["New York", "Oslo"])
    model.price = pyo.Param(model.cities, initialize={"New York": 4, "Oslo": 6}, mutable=True)
    model.flow = pyo.Var(model.cities, [1.5], bounds=(0, 10))
    model.unused = pyo.Var()
    model.wear = pyo.Expression(model.cities, rule=lambda m, city: m.flow[city, 1.5] ** 2)
    model.depot = pyo.Block()
    model.depot.trucks = pyo.Var(domain=pyo.NonNegativeIntegers, bounds=(0, 5))
    model.depot.capacity = pyo.Constraint(expr=sum(model.flow.values()) <= 2 * model.depot.trucks)
    model.upkeep = pyo.Constraint(model.cities, rule=lambda m, city: (0, m.wear[city], 50))
    income = sum(model.price[city] * model.flow[city, 1.5] - model.wear[city] for city in model.cities)
    model.profit = pyo.Objective(expr=income - model.depot.trucks, sense=pyo.maximize)
    return model


def infeasible():
    model = pyo.ConcreteModel()
    model.x = pyo.Var([1, 2], bounds=(-5, 5), initialize={1: 0.5})
    model.disc = pyo.Constraint(expr=model.x[1] ** 2 + model.x[2] ** 2 <= 1)
    model.order = pyo.Constraint(expr=model.x[1] <= model.x[2])
    model.far = pyo.Constraint(expr=model.x[1] + model.x[2] >= 3)
    model.least = pyo.Objective(expr=model.x[1])
    return model


def through_nl(model, folder):
    model.write(str(folder / "m.nl"), io_options={"symbolic_solver_labels": True})
    return hig_sym.load(folder / "m.nl")
