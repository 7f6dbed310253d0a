"""A limit on exact algebra, whose cost can grow exponentially. It is counted in work, so that runs repeat."""

from hig_sym import deadline


class TooLarge(Exception):
    """The algebra would take too long, and is given up."""


class Budget:
    """Ten million units take about a second."""

    def __init__(self, work: int) -> None:
        self.left = work

    def spend(self, work: int) -> None:
        """Pay for a step before it is taken."""
        deadline.check()
        self.left -= work
        if self.left < 0:
            raise TooLarge
