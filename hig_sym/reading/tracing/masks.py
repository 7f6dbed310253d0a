"""x[mask], for a mask that is unknown. Its length is unknown too, so it stays whole for as long as it can."""

from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from hig_sym.reading.tracing.arrays import Array, objects, where, wrapped
from hig_sym.reading.tracing.ufuncs import call_ufunc
from hig_sym.reading.tracing.unknown import Unknown, kind_of


class Selection(NDArrayOperatorsMixin):
    """The `values` at which `mask` holds. Anything but arithmetic and totals costs a path for each mask."""

    def __init__(self, values: Array, mask: Array) -> None:
        self._values, self._mask = values, mask
        self._array: Array | None = None

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return np.ndarray

    def materialized(self) -> Array:
        if self._array is None:
            chosen = np.array([bool(x) for x in self._mask.flat]).reshape(self._mask.shape)
            self._array = wrapped(objects(self._values)[chosen])
        return self._array

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        spread = [spread_over(self._mask, value) for value in inputs]
        is_in_place = options.keys() == {"out"} and options["out"][0] is self
        if method == "__call__" and not ufunc.signature and all(value is not None for value in spread):
            if not options:
                return Selection(call_ufunc(ufunc, method, *spread), self._mask)
            if is_in_place:
                self._values = call_ufunc(ufunc, method, *spread)
                return self
        if is_in_place:
            options["out"] = (self.materialized(),)
        arrays = [value.materialized() if type(value) is Selection else value for value in inputs]
        return call_ufunc(ufunc, method, *arrays, **options)

    def filled(self, neutral: int) -> Array:
        """An array with the same sum, if `neutral` is 0, or the same product, if it is 1."""
        return where(self._mask, self._values, neutral) if self._array is None else self._array

    def sum(self) -> Any:
        return self.filled(0).sum()

    def prod(self) -> Any:
        return self.filled(1).prod()

    @property
    def size(self) -> Any:
        return self._mask.sum()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.materialized(), name)

    def __len__(self) -> int:
        return len(self.materialized())

    def __bool__(self) -> bool:
        return bool(self.materialized())

    def __getitem__(self, key: Any) -> Any:
        return self.materialized()[key]

    def __setitem__(self, key: Any, value: Any) -> None:
        self.materialized()[key] = value


def spread_over(mask: Array, value: Any) -> Any:
    """What stands for `value` at every place of the mask: one number, or a selection by that same mask."""
    if kind_of(value) is not None:
        return value
    if type(value) is Selection and value._array is None and _key(value._mask) == _key(mask):
        return value._values
    return None


def _key(mask: Array) -> tuple[Any, ...]:
    return mask.shape, [(x.node,) if type(x) is Unknown else bool(x) for x in mask.flat]
