"""Tags that live in the server: worked out from others, or entered by an operator."""

from scada_web.acquisition.computed.engine import COMPUTED_TITLE, ComputedTags

__all__ = ["COMPUTED_TITLE", "ComputedTags"]
