"""The routes."""

from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import FastAPI, HTTPException, Query, Request
from fastapi import Path as InPath
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import FileResponse, JSONResponse, PlainTextResponse, Response
from plotly.offline import get_plotlyjs
from pydantic import BaseModel, Field, ValidationError

from ssmon.errors import InputError, SsmonError, StorageError, suggestion
from ssmon.monitor import exports
from ssmon.monitor.guard import Guard
from ssmon.monitor.service import Service
from ssmon.monitor.uploads import Samples, Uploads
from ssmon.report import views

_OWN = Path(__file__).parent / "assets"
_ASSETS = {name: _OWN / name for name in ("monitor.js", "monitor.css")}
_ASSETS["figures.js"] = views.ASSETS / "figures.js"
_BODY = {
    "application/json": {"schema": Samples.model_json_schema()},
    "multipart/form-data": {},
    "application/octet-stream": {},
}
Seq = Annotated[int, InPath(ge=1, lt=2**62)]
Border = Annotated[int | None, Query(ge=0, lt=2**62)]


class Label(BaseModel, extra="forbid"):
    answer: Literal["normal", "anomaly", "process_adaptation", "dont_know"]
    kind: str | None = None
    annotator: Annotated[str, Field(min_length=1, max_length=200)] = "operator"


class Relearning(BaseModel, extra="forbid"):
    """From the next `cycles`; null cancels."""

    model: str
    cycles: Annotated[int, Field(ge=5, le=5000)] | None


class Version(BaseModel, extra="forbid"):
    model: str
    version: int


def create_app(service: Service) -> FastAPI:
    # FastAPI's pages for the API load scripts from the internet, so there is only /openapi.json.
    app = FastAPI(title="ssmon monitor", version="1", docs_url=None, redoc_url=None)
    options, journal, uploads = service.options, service.journal, Uploads(service)
    app.add_middleware(Guard, token=options.token, most_bytes=int(1e6 * options.upload_mb))

    @app.exception_handler(SsmonError)
    @app.exception_handler(OSError)
    def explain(request: Request, error: Exception) -> Response:
        is_disk = isinstance(error, StorageError | OSError)
        if is_disk:
            service.problems["storage"] = str(error)
        return JSONResponse({"detail": str(error)}, 507 if is_disk else 422)

    def verdict_of(seq: int) -> dict[str, Any]:
        if (verdict := journal.verdict(seq)) is None:
            raise HTTPException(404, f"There is no verdict {seq}.")
        return verdict

    @app.get("/", include_in_schema=False)
    def operator_page() -> Response:
        return FileResponse(_OWN / "index.html")

    @app.get("/assets/{name}", include_in_schema=False)
    def asset(name: str) -> Response:
        if name == "plotly.js":
            return Response(get_plotlyjs(), media_type="text/javascript")
        if name not in _ASSETS:
            raise HTTPException(404)
        return FileResponse(_ASSETS[name])

    @app.get("/healthz")
    def health() -> Response:
        """503 while a source, the webhook or the disk has a problem."""
        well = not service.problems
        return JSONResponse({"status": "ok" if well else "degraded"}, 200 if well else 503)

    @app.get("/metrics", response_class=PlainTextResponse)
    def metrics() -> str:
        return exports.prometheus(service)

    @app.get("/api/status")
    def status() -> dict[str, Any]:
        return service.status()

    @app.get("/api/verdicts")
    def verdicts(
        limit: Annotated[int, Query(ge=1, le=10_000)] = 1000,
        model: str | None = None,
        before: Border = None,
        after: Border = None,
    ) -> list[dict[str, Any]]:
        """Oldest first. Page back with `before`, or forward with `after`, by the field seq."""
        service.chosen(model)
        return journal.verdicts(limit, model, before, after)

    @app.get("/api/verdicts/{seq}")
    def detail(seq: Seq) -> dict[str, Any]:
        """The verdict, with what the page draws of its cycle while the samples are kept."""
        verdict, cycle = verdict_of(seq), journal.cycle(seq)
        station = service.stations.get(verdict["model"])
        if cycle is None or station is None or verdict["group"] not in station.model.members:
            return {"verdict": verdict}
        member = station.model.members[verdict["group"]]
        every = member.detector.channels
        channels = views.shown_channels(every, [region["channel"] for region in verdict["regions"]])
        band = station.band(cycle, verdict["limit"])
        return {
            "verdict": verdict,
            "signal": views.signal_view(cycle, channels, station.model.units),
            "good": views.range_view(member.good_range, every, channels),
            "band": band and views.band_view(band, every, channels),
        }

    @app.post("/api/cycles", openapi_extra={"requestBody": {"content": _BODY}})
    async def post_cycles(
        request: Request,
        name: Annotated[str | None, Query(max_length=500)] = None,
        model: str | None = None,
    ) -> list[dict[str, Any]]:
        """A recording as the form field `file`, or as the body with its file `name`; or JSON."""
        stations, kind = service.chosen(model), request.headers.get("content-type", "")
        if kind.startswith("application/json"):
            try:
                posted = Samples.model_validate_json(await request.body())
            except ValidationError as error:
                first = error.errors()[0]
                raise InputError(f"{'.'.join(map(str, first['loc']))}: {first['msg']}.") from None
            results = await run_in_threadpool(uploads.samples, stations, posted)
        else:
            if kind.startswith("multipart/form-data"):
                async with request.form() as form:
                    file = form.get("file")
                    if file is None or isinstance(file, str):
                        raise InputError("The form has no file. Send it as the field 'file'.")
                    name, content = name or file.filename, await file.read()
            else:
                content = await request.body()
            if not name:
                raise InputError("The recording has no name. Add one, as in ?name=part-17.csv.")
            results = await run_in_threadpool(uploads.file, stations, name, content)
        service.problems.pop("storage", None)
        return results

    @app.post("/api/verdicts/{seq}/label")
    def label(seq: Seq, given: Label) -> dict[str, Any]:
        """Answer an alarm, or report a missed anomaly. The reply comes once it is on disk."""
        verdict_of(seq)
        if given.kind is not None and (
            given.answer != "anomaly" or given.kind not in options.kinds
        ):
            raise InputError(f"Only an anomaly has a kind. {suggestion(given.kind, options.kinds)}")
        journal.label(seq, given.answer, given.kind, given.annotator)
        service.problems.pop("storage", None)
        return verdict_of(seq)

    @app.get("/api/labels.csv")
    def labels() -> Response:
        headers = {"Content-Disposition": 'attachment; filename="labels.csv"'}
        return Response(exports.labels_csv(journal), headers=headers, media_type="text/csv")

    @app.post("/api/relearn")
    def relearn(wish: Relearning) -> dict[str, Any]:
        service.chosen(wish.model or "?")[0].start_relearning(wish.cycles)
        return service.status()

    @app.post("/api/version")
    def restore(wish: Version) -> dict[str, Any]:
        service.chosen(wish.model or "?")[0].activate(wish.version)
        return service.status()

    return app
