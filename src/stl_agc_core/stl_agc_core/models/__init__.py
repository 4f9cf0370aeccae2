"""Systems of the paper's class: dx/dt = f(x) + g(x) u + h(w), with g g^T positive definite."""

from stl_agc_core.models.base import Model
from stl_agc_core.models.custom import CustomModel
from stl_agc_core.models.diff_drive import DiffDriveModel
from stl_agc_core.models.mecanum import MecanumModel
from stl_agc_core.models.omni import OmniModel
from stl_agc_core.models.room import RoomModel
from stl_agc_core.models.wheeled import WheeledModel

__all__ = [
    "CustomModel",
    "DiffDriveModel",
    "MecanumModel",
    "Model",
    "OmniModel",
    "RoomModel",
    "WheeledModel",
]
