"""Methods in plain floats. They suggest points, multipliers and splits, and no bound rests on them."""
