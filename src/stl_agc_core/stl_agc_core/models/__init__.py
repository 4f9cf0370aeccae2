"""Systems of the paper's class: dx/dt = f(x) + g(x) u + h(w), with g g^T positive definite."""

from stl_agc_core.models.base import Model
from stl_agc_core.models.custom import CustomModel
from stl_agc_core.models.omni import OmniModel
from stl_agc_core.models.room import RoomModel

__all__ = ["CustomModel", "Model", "OmniModel", "RoomModel"]
