"""Proofs about one box: that it holds no better point, or that it holds a feasible one."""
