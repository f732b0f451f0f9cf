"""Walk an XML document without entities, and without holding it."""

from collections.abc import Iterator
from typing import IO
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from ssmon.errors import InputError
from ssmon.readers import bounds


def local(element: Element) -> str:
    """The namespace carries MTConnect's version, so it is left off."""
    return element.tag.rpartition("}")[2]


def closed_elements(file: IO[bytes]) -> Iterator[tuple[Element, list[Element]]]:
    """Each element as it ends, with those that it lies in. Its children are gone by then."""
    parents: list[Element] = []
    try:
        for event, element in iterparse(file, events=("start", "end")):
            if event == "start":
                parents.append(element)
                bounds.check(len(parents), bounds.XML_DEPTH, "levels of XML", "Is it a recording?")
                continue
            parents.pop()
            yield element, parents
            if parents:
                parents[-1].remove(element)
    except DefusedXmlException:
        raise InputError("it declares XML entities, which are not expanded. Remove them.") from None
    except (ParseError, LookupError) as error:
        raise InputError(f"it is not well-formed XML ({error}). Export it again.") from None
