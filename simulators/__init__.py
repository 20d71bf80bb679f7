"""A simulated bench and simulated instruments. They are used only through the command line."""

__all__: list[str] = []
