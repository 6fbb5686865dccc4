"""Reads one state, and draws it as its field does."""
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Optional

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import NDArray

Array = NDArray[np.float64]

COLOUR_MAPS = {"director": "RdYlBu_r", "density": "inferno"}
DIRECTORS = 12  # a side


def read_numbers(path: Path, size: int) -> Optional[Array]:
    """None for a user's own format."""
    numbers: Optional[Array] = None
    if path.suffix == ".txt":
        numbers = np.loadtxt(path, ndmin=1)
    elif path.suffix == ".npy":
        numbers = np.load(path)
    elif path.suffix == ".xyz":
        numbers = np.loadtxt(path, skiprows=2, usecols=(1, 2, 3), ndmin=2, comments=None)
    elif path.suffix == ".bin":
        numbers = np.frombuffer(path.read_bytes()[-8 * size:], dtype=">f8").astype(float)
    return numbers


def arrange(state: Array, stored: dict[str, Any], style: str, shape: Optional[Sequence[int]]) -> Optional[Array]:
    """Positions of atoms, q as (ny, nx, 2), or the values on the grid: the density, or else the first field."""
    if style == "disconnectivity" and (state.shape if shape is None else tuple(shape))[1:] != (3,):
        return None
    if style in ("atoms", "disconnectivity"):
        return state.reshape(-1, 3)
    grid = stored["grid"]
    points = list(shape) if shape else grid["points"][::-1] if grid else [state.size]
    if style == "director":
        side = round((state.size / 2) ** 0.5)
        points = points[:2] if len(points) > 1 else [side, side]
        if state.size != 2 * points[0] * points[1]:
            raise ValueError("a director needs two values at each point of a plane grid")
        return state.reshape(*points, 2)
    fields = state.reshape(*points[:3], -1)
    values: Array = (fields ** 2).sum(axis=-1) if style == "density" else fields[..., 0]
    return values


def draw_atoms(axes: Axes, atoms: Array, like: Optional[Array] = None) -> None:
    """Seen nearly along the shortest axis of the cluster, or of another, with bonds between nearest neighbours."""
    atoms = atoms - atoms.mean(axis=0)
    like = atoms if like is None else like - like.mean(axis=0)
    tilt = np.linalg.qr(np.array([[1, 0.2, 0.3], [-0.2, 1, 0.35], [0, 0, 1]]))[0]
    atoms = atoms @ np.linalg.eigh(-like.T @ like)[1] @ tilt
    atoms = atoms[np.argsort(atoms[:, 2])]
    distances = np.linalg.norm(atoms[:, None] - atoms, axis=2)
    bond = distances[distances > 0].min()
    for i, j in np.argwhere(np.triu(distances < 1.15 * bond, 1)):
        axes.plot(atoms[[i, j], 0], atoms[[i, j], 1], color="0.45", linewidth=0.6, zorder=1)
    reach = np.abs(atoms[:, :2]).max() + 0.35 * bond
    axes.scatter(atoms[:, 0], atoms[:, 1], s=60 * (bond / reach) ** 2, c=atoms[:, 2], cmap="Blues", vmin=-2 * reach,
                 edgecolors="0.2", linewidths=0.3, zorder=2)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach))


def as_plane(field: Array) -> Array:
    """A cube as its three middle planes."""
    if field.ndim < 3:
        return field
    side = np.arange(48)
    planes = [np.asarray(field.take(field.shape[axis] // 2, axis)) for axis in range(3)]
    planes = [p[np.ix_(side * p.shape[0] // 48, side * p.shape[1] // 48)] for p in planes]
    return np.block([[planes[0], planes[1]], [planes[2], np.full((48, 48), np.nan)]])


def draw_field(axes: Axes, field: Array, limit: float) -> None:
    if field.ndim > 1:
        axes.imshow(as_plane(field), origin="lower", cmap="RdBu_r", vmin=-limit, vmax=limit, aspect="auto")
    elif field.size <= 3:
        numbers = "\n".join(f"{round(value, 3) + 0:.3f}" for value in field)
        axes.text(0.5, 0.5, numbers, ha="center", va="center", size=8)
    else:
        axes.axhline(0, color="0.85", linewidth=0.6)
        axes.plot(field, color="#1f5fa8", linewidth=1.2)
        axes.set(xlim=(0, field.size - 1), ylim=(-1.15 * limit, 1.15 * limit))


def draw_density(axes: Axes, density: Array, limit: float) -> None:
    if density.ndim > 1:
        axes.imshow(as_plane(density), origin="lower", cmap=COLOUR_MAPS["density"], vmin=0, vmax=limit, aspect="auto",
                    interpolation="bicubic")
    else:
        axes.fill_between(np.arange(density.size), density, facecolor="#c6dbef", edgecolor="#1f5fa8", linewidth=1.2)
        axes.set(xlim=(0, max(density.size - 1, 1)), ylim=(0, 1.08 * limit))


def draw_director(axes: Axes, q: Array, limit: float) -> None:
    """The order |q| in colour, under rods at the angle t of q = |q| (cos 2t, sin 2t). Disorder has no direction."""
    axes.imshow(np.linalg.norm(q, axis=2), origin="lower", extent=(0, 1, 0, 1), cmap=COLOUR_MAPS["director"], vmin=0,
                vmax=limit, aspect="auto", interpolation="bicubic")
    places = (np.arange(DIRECTORS) + 0.5) / DIRECTORS
    for axis in (0, 1):
        given = (np.arange(q.shape[axis]) + 0.5) / q.shape[axis]
        weights = np.array([np.interp(places, given, unit) for unit in np.eye(len(given))])
        q = np.moveaxis(np.tensordot(weights, q, (0, axis)), 0, axis)
    ordered = np.linalg.norm(q, axis=2) > 0.02 * limit
    angles = np.arctan2(q[..., 1], q[..., 0])[ordered] / 2
    centres = np.stack(np.meshgrid(places, places), axis=-1)[ordered]
    rods = 0.38 / DIRECTORS * np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    axes.add_collection(LineCollection(list(zip(centres - rods, centres + rods)), colors="0.08", linewidths=0.8))
