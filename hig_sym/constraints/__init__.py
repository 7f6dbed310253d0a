"""What only constrained problems need: linear relaxations, local solves, and proofs of feasibility."""
