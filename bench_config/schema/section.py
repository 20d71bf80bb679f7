"""The base of every table in a bench file."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """Frozen and strict: an unknown key, a quoted number or a NaN is an error.

    The description of a field appears in its error message and in the manual.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)
