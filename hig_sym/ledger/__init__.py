"""What is proven so far. Strategies do the searching, and can change a bound only through the `Ledger`.

ledger.py       `lower`, `upper` and the cover of the optimizers
strategy.py     the interface of a strategy
optimizers.py   a box for each optimizer, made from the cover
"""
