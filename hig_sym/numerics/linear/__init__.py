"""Solvers of linear programs that change a little between solves. No proof trusts what they return."""
