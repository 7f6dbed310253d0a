"""What people want beyond one optimum: ranges, proofs, fits and sweeps, all on the one solver."""
