"""The base of the documents that a run saves."""

from pydantic import BaseModel, ConfigDict


class Record(BaseModel):
    """Part of a stored document. Fields that a later version adds are ignored."""

    model_config = ConfigDict(frozen=True)
