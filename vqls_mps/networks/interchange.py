"""States to and from quimb."""

from typing import Any

from .mps import Sites


def to_quimb(state: Sites) -> Any:
    """A copy of the state as a quimb MPS."""
    from quimb.tensor import MatrixProductState

    arrays = [site.transpose(0, 2, 1).copy() for site in state]
    arrays[-1] = arrays[-1][:, 0]
    arrays[0] = arrays[0][0]
    return MatrixProductState(arrays, shape="lrp")
