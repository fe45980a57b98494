"""What the page may ask for. Every path that it gives counts from the studio's folder."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Body, Query, Request, Response
from fastapi.responses import FileResponse

from ..errors import InputError
from ..files import read_text
from ..problem.materials import OF_THE_PAPER, TYPICAL
from ..problem.problem import TEMPLATES, template_path
from .documents import Documents, runs_code
from .jobs import Jobs, Order, count_cores
from .remote import Remote
from .workspace import DRAWINGS, SUMMARY, TRADEOFF, UPLOAD_MEGABYTES, Workspace

Json = dict[str, Any]
# A report has scripts of its own. They get no access to the studio, and none to the network.
_REPORT_POLICY = "sandbox allow-scripts; default-src data: 'unsafe-inline'"


def build_routes(workspace: Workspace, remote: Remote, first: Path | None) -> APIRouter:
    """`first` is the file that the command names."""
    router, documents = APIRouter(prefix="/api"), Documents(workspace)
    jobs, locate = Jobs(workspace, documents), workspace.locate

    def relay(function: str, *arguments: Any) -> Response:
        return Response(remote.ask(function, *arguments), media_type="application/json")

    @router.get("/about")
    def describe_studio() -> Json:
        return {
            "folder": workspace.root.name,
            "first": first and workspace.name(first),
            "cores": count_cores(),
            "megabytes": UPLOAD_MEGABYTES,
            "endings": DRAWINGS,
            "materials": [*TYPICAL, *OF_THE_PAPER],
            "templates": sorted(path.stem for path in TEMPLATES.glob("*.toml")),
        }

    @router.get("/folder")
    def list_folder(path: str = "") -> list[Json]:
        return workspace.list_folder(path)

    @router.post("/uploads")
    def plan_upload(names: Annotated[list[str], Body(min_length=1)]) -> Json:
        return {"folder": workspace.choose_upload_folder(names)}

    @router.put("/file")
    async def upload(path: str, request: Request) -> Json:
        return {"path": workspace.name(await workspace.receive(path, request.stream()))}

    @router.get("/file")
    def download(path: str) -> Response:
        if not (file := locate(path)).is_file():
            raise InputError(f"{path}: does not exist")
        if file.name == "report.html":
            return FileResponse(file, headers={"Content-Security-Policy": _REPORT_POLICY})
        kind = "image/png" if file.suffix == ".png" else "application/octet-stream"
        return FileResponse(file, media_type=kind, filename=file.name)

    @router.post("/open")
    def open_file(path: str) -> Json:
        """A drawing gets a new problem file beside it."""
        file = locate(path)
        file = file.parent if file.name in (SUMMARY, TRADEOFF, "report.html") else file
        if (kind := workspace.classify(file)) is None:
            endings = ", ".join([*DRAWINGS, ".toml"])
            raise InputError(f"{path}: does not exist, or is none of {endings}")
        if kind == "drawing":
            start = {} if runs_code(file) else json.loads(remote.ask("choose_start", file))
            if error := start.get("error"):
                raise InputError(f"{file.name}: {error['message'].removeprefix(f'{file}: ')}")
            kind, file = "problem", documents.start(file, start.get("changes", {}))
        return {"kind": kind, "path": workspace.name(file)}

    @router.post("/template")
    def copy_template(name: str) -> Json:
        template = template_path(name)
        copy = documents.create(workspace.root / template.stem, read_text(template))
        return {"kind": "problem", "path": workspace.name(copy)}

    @router.get("/problem")
    def read_problem(path: str) -> Json:
        return documents.describe(documents.locate(path))

    @router.put("/problem")
    def change_problem(
        path: str, version: Annotated[str, Body()], change: Annotated[str | Json, Body()]
    ) -> Json:
        documents.change(documents.locate(path), version, change)
        return read_problem(path)

    @router.post("/trust")
    def trust_problem(path: str) -> Json:
        documents.trust(documents.locate(path))
        return read_problem(path)

    @router.get("/view/{what}")
    def show_problem(what: Literal["domain", "selections"], path: str) -> Response:
        return relay(f"show_{what}", documents.admit(documents.locate(path)))

    @router.get("/jobs")
    def list_jobs(path: str) -> list[Json]:
        return jobs.list_all(documents.locate(path))

    @router.post("/jobs")
    def start_job(path: str, order: Order) -> Json:
        return {"path": workspace.name(jobs.start(documents.locate(path), order))}

    @router.post("/jobs/{action}")
    def steer_job(action: Literal["stop", "resume"], path: str) -> None:
        (jobs.stop if action == "stop" else jobs.resume)(locate(path))

    @router.get("/result")
    def describe_result(path: str) -> Response:
        if workspace.classify(folder := locate(path)) != "result":
            raise InputError(f"{path}: holds no result")
        return relay("describe_result", folder)

    @router.get("/field")
    def show_field(
        path: str, name: str, axis: Annotated[int | None, Query(ge=0, le=2)] = None, at: float = 0
    ) -> Response:
        return relay("show_field", locate(path), name, None if axis is None else [axis, at])

    @router.post("/comparison")
    def compare_results(paths: Annotated[list[str], Body(min_length=1)]) -> Response:
        return relay("compare_results", list(map(locate, paths)))

    return router
