"""The interval branch and bound, on the ledger's cover. `search/loop.py` is its cycle."""
