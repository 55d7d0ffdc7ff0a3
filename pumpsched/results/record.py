"""The base of every stored record, and the one that most others hold."""

from pydantic import BaseModel, ConfigDict


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class ViolationRecord(Record):
    constraint: str
    where: str
    amount: float
    unit: str
    time: str | None
    message: str
