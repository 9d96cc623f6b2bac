"""Stored points that an earlier release wrote, before their families gained an option."""

import contextlib
from collections.abc import Mapping
from dataclasses import replace

import vqls_mps as vq

from .identity import VERSIONS, Point

_FAMILIES = ("problem", "ansatz", "optimizer", "engine")


def completed(points: Mapping[str, Point]) -> dict[str, Point]:
    """The points, with the default of each option that others of the same families spell out.

    Without it, old and new runs of one curve would seem to differ in that option.
    """
    groups: dict[tuple, list[Point]] = {}
    for point in points.values():
        if point.settings.keys().isdisjoint(VERSIONS.values()):
            groups.setdefault(tuple(map(point.settings.get, _FAMILIES)), []).append(point)
    found = dict(points)
    for group in groups.values():
        keys = {key for point in group for key in point.settings}
        for point in group:
            if missing := keys - point.settings.keys():
                with contextlib.suppress(vq.InputError):  # it may be a later release's
                    full = vq.Settings(**point.options(0)).resolved().flat()
                    added = {key: value for key, value in full.items() if key in missing}
                    found[point.id] = replace(point, settings=point.settings | added)
    return found
