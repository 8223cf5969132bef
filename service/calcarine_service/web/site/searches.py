"""Reading a search from a page's form or from a link."""

from collections.abc import Collection
from typing import TypeVar
from urllib.parse import urlencode

from fastapi import Request
from pydantic import BaseModel, ValidationError

from calcarine.errors import InputError
from calcarine_service.web.site.messages import in_plain_words

_Search = TypeVar("_Search", bound=BaseModel)


async def search_in(request: Request, kind: type[_Search], in_links: Collection[str]) -> _Search:
    """A link gives only the fields `in_links`, so that no patient is named in an address."""
    is_form = request.method == "POST"
    typed = await request.form() if is_form else request.query_params
    wanted = {k: value for k, value in typed.items() if value and (is_form or k in in_links)}
    wanted.pop("csrf", None)
    # The page carries it, so that the browser's Back can ask for the same again.
    request.state.search = urlencode(wanted)
    try:
        return kind.model_validate(wanted)
    except ValidationError as error:
        raise InputError(in_plain_words(error.errors(), for_a_page=True)) from None
