"""A surface from a DXF drawing: its faces, or else the points of its contours."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import ezdxf
import numpy as np
from ezdxf.render import MeshBuilder

from pitwise.data.errors import InputError
from pitwise.data.files.text import suggestion
from pitwise.data.surfaces.triangles import Triangles

LAYERS_SHOWN = 8

logging.getLogger("ezdxf").addHandler(logging.NullHandler())


def read_dxf(path: Path, layer: str | None) -> Triangles:
    """Of one layer, if it is given. It must be where several layers have faces."""
    by_layer = _shapes_by_layer(path)
    if layer is not None:
        if layer.upper() not in by_layer:
            hint = suggestion(layer.upper(), by_layer)
            raise InputError(f"{path}: has no surface on the layer {layer!r}; {hint}")
        by_layer = {layer: by_layer[layer.upper()]}
    meshes = {name: [s for s in shapes if len(s.faces)] for name, shapes in by_layer.items()}
    meshes = {name: shapes for name, shapes in meshes.items() if shapes}
    if len(meshes) > 1:
        listed = ", ".join(sorted(meshes)[:LAYERS_SHOWN]) + ", ..." * (len(meshes) > LAYERS_SHOWN)
        raise InputError(
            f"{path}: has faces on {len(meshes)} layers ({listed}); "
            "name one in geometry.surface_layer"
        )
    shapes = [shape for own in (meshes or by_layer).values() for shape in own]
    if not shapes:
        raise InputError(
            f"{path}: has no mesh, 3-D face, polyline, line or point to make a surface of"
        )
    surface = _joined(shapes)
    if not np.isfinite(surface.points).all():
        raise InputError(f"{path}: has a point whose coordinates are not numbers")
    if not surface.points[:, 2].any() and not meshes:
        raise InputError(
            f"{path}: is a flat drawing, whose lines have no heights; export it in 3-D"
        )
    return surface


def _shapes_by_layer(path: Path) -> dict[str, list[Triangles]]:
    """Layer names ignore letter case, so they are in capitals."""
    by_layer = defaultdict(list)
    try:
        for layer, entity in _entities(ezdxf.readfile(path).modelspace()):
            if (shape := _shape_of(entity)) and len(shape.points):
                by_layer[layer.upper()].append(shape)
    except Exception as error:  # A damaged drawing can raise nearly anything.
        cause = str(error).removeprefix("DXFStructureError: ") or "it ends too soon"
        raise InputError(f"{path}: cannot be read as DXF ({cause}); was it copied whole?") from None
    return by_layer


def _entities(listed: Iterable[Any], outer: str = "0") -> Iterator[tuple[str, Any]]:
    """With those of inserted blocks, in which layer 0 stands for the layer of the insert."""
    for entity in listed:
        layer = outer if entity.dxf.layer == "0" else entity.dxf.layer
        if entity.dxftype() == "INSERT":
            yield from _entities(entity.virtual_entities(), layer)
        else:
            yield layer, entity


def _shape_of(entity: Any) -> Triangles | None:
    """None for text and the like."""
    match entity.dxftype():
        case "3DFACE":
            corners = entity.wcs_vertices()
            return _shape(corners, [range(len(corners))])
        case "MESH":
            return _shape(entity.vertices, entity.faces)
        case "POLYLINE" if entity.is_poly_face_mesh or entity.is_polygon_mesh:
            mesh = MeshBuilder.from_polyface(entity)
            return _shape(mesh.vertices, mesh.faces)
        case "POLYLINE":
            return _shape(entity.points_in_wcs())
        case "LWPOLYLINE":
            return _shape(entity.vertices_in_wcs())
        case "LINE":
            return _shape([entity.dxf.start, entity.dxf.end])
        case "POINT":
            return _shape([entity.dxf.location])
    return None


def _shape(points: Iterable[Any], faces: Iterable[Any] = ()) -> Triangles:
    """A face of more than three corners becomes a fan of triangles."""
    fans = [(face[0], face[i - 1], face[i]) for face in faces for i in range(2, len(face))]
    shape = Triangles(
        np.array([tuple(point) for point in points], float), np.array(fans, int).reshape(-1, 3)
    )
    if shape.faces.max(initial=-1) >= len(shape.points):
        raise ValueError("a face has a corner that its mesh lacks")
    return shape


def _joined(shapes: list[Triangles]) -> Triangles:
    starts = np.cumsum([0, *(len(shape.points) for shape in shapes[:-1])])
    faces = [shape.faces + start for shape, start in zip(shapes, starts, strict=True)]
    return Triangles(np.vstack([shape.points for shape in shapes]), np.vstack(faces))
