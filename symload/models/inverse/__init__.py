"""The inverse problem: the load under which a unit has a given life. Internal."""

from symload.models.inverse.required import RequiredLoad, required_load

__all__ = ["RequiredLoad", "required_load"]
