"""No single step of the precise search may outlast a time limit by seconds."""

import hig_sym
from hig_sym.bounds.precise import signs


def test_algebra_gives_up_before_its_polynomials_grow_huge(monkeypatch):
    """Clearing the roots of this problem squares a polynomial again and again."""
    terms, enclose = [], signs._Signs._term_by_term

    def counted(self, polynomial):
        terms.append(len(polynomial))
        return enclose(self, polynomial)

    monkeypatch.setattr(signs._Signs, "_term_by_term", counted)
    hig_sym.minimize(
        "atan(x + 0.5)^2 + min(1.5x - x, hypot(x, -2x)) + (-2x)^2*(0.5 + 3x)",
        {"x": (-1.7, "-2/3"), "y": (-0.7e-100, 1.3e-100), "z": (-0.7e200, 0)},
        subject_to=[
            "tanh(z/1e200) + log(x + 4) <= log(3)",
            "(0.3*y/1e-100)^2 + cosh(y/1e-100) == 0.09^2 + cosh(0.3)",
            "cbrt(x) + x^3 + 3cos(x) == -2 + 3cos(1)",
        ],
        max_boxes=16_000,
    )
    assert 0 < sum(terms) < 10_000
