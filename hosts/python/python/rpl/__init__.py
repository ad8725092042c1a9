"""RPL, a reactive plan language for robots. Bind names on a `Host`, load a plan, and drive the `Runtime`."""

from ._core import Image, InputRefused, LoadError
from ._faults import Failure, PlanError, Stopped
from ._host import Host
from ._runtime import Runtime

__all__ = ["Failure", "Host", "Image", "InputRefused", "LoadError", "PlanError", "Runtime", "Stopped"]
