"""Read a pickle of NumPy arrays without running anything that it names."""

import io
import pickle
from typing import Any

import numpy as np
from numpy.typing import NDArray


def load_arrays(content: bytes) -> dict[Any, NDArray]:
    """Return the dict of numeric arrays that `content` holds, or raise."""
    stored = _Unpickler(io.BytesIO(content), encoding="latin1").load()
    if not isinstance(stored, dict) or not all(isinstance(value, _Array) for value in stored.values()):
        raise pickle.UnpicklingError("it is not a table of arrays")
    return {key: array.values for key, array in stored.items()}


# Stand-ins for NumPy's classes. The real ones trust their state, which can describe pointers.
class _Dtype:
    def __init__(self, code: str, *_: object) -> None:
        self.dtype = np.dtype(code)
        if self.dtype.kind not in "fiu":
            raise pickle.UnpicklingError(f"it holds values of type {self.dtype}")

    def __setstate__(self, state: tuple) -> None:
        self.dtype = self.dtype.newbyteorder(state[1])


class _Array:
    def __init__(self, *_: object) -> None:
        self.values: NDArray = np.empty(0)

    def __setstate__(self, state: tuple) -> None:
        _, shape, dtype, is_fortran, content = state
        self.values = _from_buffer(content, dtype, shape, "F" if is_fortran else "C").values


def _from_buffer(content: bytes | str, dtype: _Dtype, shape: tuple[int, ...], order: Any) -> _Array:
    array = _Array()
    buffer = _latin1(content) if isinstance(content, str) else content
    array.values = np.frombuffer(buffer, dtype.dtype).reshape(shape, order=order)
    return array


def _latin1(text: str, *_: object) -> bytes:
    return text.encode("latin1")


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        known = {
            ("numpy", "dtype"): _Dtype,
            ("numpy", "ndarray"): _Array,
            ("numpy", "_reconstruct"): _Array,
            ("numpy", "_frombuffer"): _from_buffer,
            ("_codecs", "encode"): _latin1,
        }
        if stand_in := known.get((module.partition(".")[0], name)):
            return stand_in
        raise pickle.UnpicklingError(f"it asks to run {module}.{name}")
