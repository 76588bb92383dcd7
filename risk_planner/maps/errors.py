"""The one error that reading a map or finding a route raises."""


class MapError(ValueError):
    """A map cannot be used, or holds no route. The message names the cause."""
