"""Lines and protocols, usable without the server. It offers the names that api.py lists.

They are loaded at their first use. So code that needs only messages, such as the command line while
it prints its help, does not wait for pydantic.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from drivers.messages import joined as joined
from drivers.messages import msg as msg
from drivers.messages import plural as plural

if TYPE_CHECKING:
    from drivers.api import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        if name.startswith("_") and name != "__all__":
            raise AttributeError(name)
        return getattr(import_module("drivers.api"), name)
