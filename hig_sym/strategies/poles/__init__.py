"""Prove that there is no bound, when the best points run into a pole."""
