"""Saving a run and resuming it.

`identity.py` says which problem a file belongs to, `file.py` is the format, `checkpointer.py` decides when to
save, and `signals.py` keeps Ctrl-C and SIGTERM from tearing what is saved.
"""
