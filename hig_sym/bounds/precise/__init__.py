"""Proofs about one box, in exact and ball arithmetic. They see through holes, poles and cancellation."""
