"""What the routes share."""

from typing import Annotated, Any

from fastapi import HTTPException
from fastapi import Path as InPath
from pydantic import BaseModel, Field

from ssmon.errors import InputError
from ssmon.monitor.service import Service
from ssmon.monitor.station.station import Station

Seq = Annotated[int, InPath(ge=1, lt=2**62)]
Number = Annotated[int, Field(ge=0, lt=2**62)]
Name = Annotated[str, Field(min_length=1, max_length=200)]


class Wish(BaseModel, extra="forbid"):
    """`model` names the machine, where there are several."""

    model: str | None = None
    annotator: Name = "operator"


def station_of(service: Service, name: str | None) -> Station:
    first, *others = service.chosen(name)
    if others:
        raise InputError("There are several machines. Name one in 'model'.")
    return first


def verdict_of(service: Service, seq: int) -> dict[str, Any]:
    if (verdict := service.journal.verdict(seq)) is None:
        raise HTTPException(404, f"There is no verdict {seq}.")
    return verdict
