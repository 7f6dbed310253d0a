"""A branch and bound in exact and ball arithmetic, for the boxes that doubles cannot decide."""
