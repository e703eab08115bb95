"""The whole table, for clients that decide for themselves."""

import json
from functools import lru_cache
from hashlib import sha256

from fastapi import APIRouter, Request, Response

from elaal_client.decisions import Decisions
from elaal_client.replica import Replica


def create_router(replica: Replica) -> APIRouter:
    router = APIRouter()

    @lru_cache(maxsize=1)
    def rendered(decisions: Decisions) -> tuple[bytes, str]:
        """Returns the table's JSON and its ETag.

        The tag is a digest of the content, since rules and cohorts change under one version's name.
        """
        body = json.dumps(decisions.table.to_document()).encode()
        return body, f'"{sha256(body).hexdigest()[:32]}"'

    @router.head("/v1/table", include_in_schema=False)
    @router.get("/v1/table", responses={304: {"description": "It still has this ETag."}})
    async def table(request: Request) -> Response:
        """The table in use, as in `live.json`."""
        body, tag = rendered(replica.decisions)
        headers = {"ETag": tag, "Cache-Control": "no-cache"}
        # A proxy that compresses the body marks the tag as weak, which must still match.
        known = request.headers.get("If-None-Match", "")
        if tag in known or known == "*":
            return Response(status_code=304, headers=headers)
        return Response(body, media_type="application/json", headers=headers)

    return router
