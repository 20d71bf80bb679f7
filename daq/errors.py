"""The error for failures that are not caused by the user's input."""


class DeviceError(RuntimeError):
    """An instrument or the disk failed. The message says which, and what to do."""
