"""What tests measure of a Surface, by their own formulas."""

import numpy as np


def assert_closed(surface):
    sides = np.stack([surface.triangles, np.roll(surface.triangles, -1, axis=1)], -1).reshape(-1, 2)
    assert len(np.unique(sides, axis=0)) == len(sides)
    assert np.array_equal(np.unique(sides, axis=0), np.unique(sides[:, ::-1], axis=0))
    tagged = np.concatenate([tag.faces for tag in surface.tags])
    assert np.array_equal(np.unique(tagged), np.arange(len(surface.triangles)))


def volume(surface):
    assert_closed(surface)
    return np.linalg.det(surface.points[surface.triangles] - surface.points[0]).sum() / 6


def areas(surface):
    each = np.linalg.norm(surface.area_vectors, axis=1)
    return {tag.label: each[tag.faces].sum() for tag in surface.tags}


def noted(surface, words):
    return any(words in note for note in surface.notes)
