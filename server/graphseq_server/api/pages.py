"""The dashboard's files and the API reference, all served from this installation."""

from importlib.util import find_spec
from pathlib import Path

from fastapi import APIRouter
from fastapi.responses import FileResponse

from graphseq_server.api.guards import CONTENT_SECURITY_POLICY
from graphseq_server.errors import not_found

router = APIRouter(include_in_schema=False)

# Stated, because Windows' registry may call JavaScript plain text.
_MEDIA_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_STATIC = Path(__file__).parents[1] / "dashboard" / "static"


def _list_files() -> dict[str, Path]:
    files = [path for path in _STATIC.iterdir() if path.suffix in _MEDIA_TYPES]
    swagger = find_spec("fastapi_offline")
    assert swagger is not None and swagger.origin is not None
    files += Path(swagger.origin).with_name("static").glob("swagger-ui*")
    return {path.name: path for path in files}


_FILES = _list_files()


@router.get("/")
def dashboard() -> FileResponse:
    return FileResponse(_STATIC / "index.html")


@router.get("/docs")
def api_reference() -> FileResponse:
    policy = CONTENT_SECURITY_POLICY.replace("img-src 'self'", "img-src 'self' data:")
    return FileResponse(_STATIC / "docs.html", headers={"Content-Security-Policy": policy})


@router.get("/static/{name}")
def static_file(name: str) -> FileResponse:
    if name not in _FILES:
        raise not_found("such file")
    return FileResponse(_FILES[name], media_type=_MEDIA_TYPES[_FILES[name].suffix])
