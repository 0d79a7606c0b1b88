"""The compiled arithmetic behind graphs and blocks.

Every distance is a sum of squared differences, so it stays accurate however far the points lie
from the origin, and is summed in one fixed order, so every processor breaks ties alike.
"""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.compiling import strict_helper, strict_kernel
from ..kernels.vectors import TILE, Array, prefetch_row, tile_squares

SLACK = 1 + 1e-9  # widens a distance by more than its rounding
_POWER_STEPS = 5
_TINY = 1e-300  # stands in for a scale of zero

# A gap between sorted values parts two clusters if it is wide in two ways.
_GAPS_IN_RANGE = 1000  # It exceeds the range of all values over this,
_GAP_OVER_SPREAD = 4  # and is so many times the spread
_GAP_NEIGHBOURS = 10  # of so many values on either side.


class Leaves(NamedTuple):
    """Compact groups of up to TILE points, one tile a group, and the ball that holds each."""

    tiles: Array  # tile, column, point; spare places hold NaN
    rows: Array  # tile, point
    centres: Array
    centre_tiles: Array  # the centres again, as tiles
    radii: Array


class Queries(NamedTuple):
    """Some points of one leaf, each with a heap of the nearest points found so far."""

    points: Array
    tile: Array  # the points again, as a tile
    best: Array  # query, place: a squared distance
    found: Array  # query, place: the row at that distance


class Room(NamedTuple):
    """Where :func:`nearest` works. All but the last have one entry a place in a tile."""

    spread: Array  # each query's distance from the centre of its leaf
    reach: Array  # each query's distance on top of its heap
    to_centre: Array  # squared, from each query to the centre of a leaf
    to_points: Array  # squared, from one query to each point of a leaf
    between_centres: Array  # squared, from the queries' leaf to each leaf; as tiles


def room_for(leaves: Leaves) -> Room:
    """Room for one thread to search these leaves."""
    spread, reach, to_centre, to_points = np.empty((4, TILE))
    return Room(spread, reach, to_centre, to_points, np.empty((len(leaves.centre_tiles), TILE)))


@strict_kernel
def squares(X: Array, tile: Array, out: Array) -> None:
    """The squared distance from each row of ``X`` to each point of the tile."""
    for i in range(len(X)):
        tile_squares(X[i], tile, out[i])


@strict_kernel
def distances(X: Array, first: Array, second: Array, out: Array) -> None:
    """The distance between each pair of rows."""
    for t in range(len(first)):
        prefetch_row(X, second, t)
        a, b = X[first[t]], X[second[t]]
        total = 0.0
        for k in range(len(a)):
            total += (a[k] - b[k]) * (a[k] - b[k])
        out[t] = math.sqrt(total)


@strict_helper
def _after(square: float, row: int, other_square: float, other_row: int) -> bool:
    """Whether one point is further than another, or as far and in a later row."""
    return (square > other_square) | ((square == other_square) & (row > other_row))


@strict_helper
def _replace_worst(best: Array, found: Array, square: float, row: int) -> None:
    """``best`` and ``found`` are a heap with the furthest point, or the later of two, on top."""
    at = 0
    while 2 * at + 1 < len(best):
        left = 2 * at + 1
        right = min(left + 1, len(best) - 1)
        child = right if _after(best[right], found[right], best[left], found[left]) else left
        if not _after(best[child], found[child], square, row):
            break
        best[at] = best[child]
        found[at] = found[child]
        at = child
    best[at] = square
    found[at] = row


@strict_helper
def _offer(best: Array, found: Array, squares: Array, rows: Array) -> bool:
    """Let a tile's points into the heap, and say whether any was within its reach."""
    top = best[0]
    near = False
    for p in range(TILE):
        near |= squares[p] <= top
    if near:
        for p in range(TILE):
            if _after(best[0], found[0], squares[p], rows[p]):
                _replace_worst(best, found, squares[p], rows[p])
    return near


@strict_helper
def _outward(home: int, turn: int, count: int) -> int:
    """The leaf to read at this turn: home, home + 1, home - 1, home + 2, ..., round the ends."""
    away = (turn + 1) // 2
    leaf = home + away if turn % 2 else home - away
    if leaf < 0:
        return leaf + count
    if leaf >= count:
        return leaf - count
    return leaf


@strict_helper
def _read_leaf(leaves: Leaves, leaf: int, queries: Queries, room: Room) -> tuple[int, bool]:
    """Offer a leaf to each query that reaches its ball. Count the tiles read; say if any took."""
    radius = leaves.radii[leaf]
    tile_squares(leaves.centres[leaf], queries.tile, room.to_centre)
    work = 1
    changed = False
    for s in range(len(queries.points)):
        if room.to_centre[s] <= ((room.reach[s] + radius) * SLACK) ** 2:
            tile_squares(queries.points[s], leaves.tiles[leaf], room.to_points)
            work += 1
            if _offer(queries.best[s], queries.found[s], room.to_points, leaves.rows[leaf]):
                room.reach[s] = math.sqrt(queries.best[s, 0])
                changed = True
    return work, changed


@strict_kernel
def nearest(leaves: Leaves, home: int, queries: Queries, room: Room) -> int:
    """Fill the heaps of some queries that lie in the leaf ``home``, and count the tiles read.

    A leaf is skipped where its ball is beyond every query's reach.
    """
    centre = leaves.centres[home]
    for k in range(len(leaves.centre_tiles)):
        tile_squares(centre, leaves.centre_tiles[k], room.between_centres[k])
    work = len(leaves.centre_tiles)
    tile_squares(centre, queries.tile, room.spread)
    for s in range(len(queries.points)):
        room.spread[s] = math.sqrt(room.spread[s])
        room.reach[s] = math.sqrt(queries.best[s, 0])

    widest = math.inf  # how far from home's centre any query reaches
    for turn in range(len(leaves.radii)):
        leaf = _outward(home, turn, len(leaves.radii))
        square = room.between_centres[leaf // TILE, leaf % TILE]
        if square > ((widest + leaves.radii[leaf]) * SLACK) ** 2:
            continue
        tiles_read, changed = _read_leaf(leaves, leaf, queries, room)
        work += tiles_read
        if changed:
            widest = 0.0
            for s in range(len(queries.points)):
                widest = max(widest, room.spread[s] + room.reach[s])
    return work


@strict_helper
def _dot(axis: Array, x: Array, origin: Array) -> float:
    """``axis @ (x - origin)``."""
    even = 0.0  # two sums are twice as quick as one
    odd = 0.0
    for k in range(1, len(x), 2):
        even += axis[k - 1] * (x[k - 1] - origin[k - 1])
        odd += axis[k] * (x[k] - origin[k])
    last = axis[-1] * (x[-1] - origin[-1]) if len(x) % 2 else 0.0
    return even + odd + last


@strict_helper
def _centred_sample(X: Array, rows: Array, sample: Array, mean: Array) -> None:
    """Fill ``sample`` with evenly spaced ones of these rows, less their mean."""
    size, d = sample.shape
    mean[:] = 0.0
    for s in range(size):
        x = X[rows[s * len(rows) // size]]
        for k in range(d):
            sample[s, k] = x[k] - X[rows[0], k]  # so that a distant origin costs no digits
            mean[k] += sample[s, k] / size
    for s in range(size):
        for k in range(d):
            sample[s, k] -= mean[k]


@strict_helper
def _weighted_sum(sample: Array, weights: Array, out: Array) -> None:
    """``out[:] = weights @ sample``, with the weights scaled so that the largest is 1."""
    size, d = sample.shape
    scale = _TINY
    for s in range(size):
        scale = max(scale, abs(weights[s]))
    out[:] = 0.0
    for s in range(size):
        weight = weights[s] / scale
        for k in range(d):
            out[k] += weight * sample[s, k]


@strict_kernel
def project(X: Array, rows: Array, sample: Array, room: Array, out: Array) -> None:
    """Project ``rows`` on their direction of greatest spread: power iteration on a sample.

    ``room`` is three vectors of zeros, of which the last stays so.
    """
    mean = room[0]
    axis = room[1]
    zero = room[2]
    _centred_sample(X, rows, sample, mean)
    for s in range(len(sample)):  # the first pass weighs each point by its squared distance
        out[s] = _dot(sample[s], sample[s], zero)
    for _ in range(_POWER_STEPS):
        _weighted_sum(sample, out, axis)
        for s in range(len(sample)):
            out[s] = _dot(axis, sample[s], zero)
    for t in range(len(rows)):
        prefetch_row(X, rows, t)
        out[t] = _dot(axis, X[rows[t]], X[rows[0]])


@strict_helper
def _place_to_cut(ordered: Array, middle: int, least: int) -> int:
    """The gap between clusters that is nearest to ``middle``, or with no gap ``middle`` itself."""
    size = len(ordered)
    narrowest = (ordered[-1] - ordered[0]) / _GAPS_IN_RANGE
    chosen = middle
    off_middle = size
    for c in range(least, size - least + 1):
        gap = ordered[c] - ordered[c - 1]
        if gap > narrowest and abs(c - middle) < off_middle:
            above = ordered[min(c + _GAP_NEIGHBOURS - 1, size - 1)]
            below = ordered[max(c - _GAP_NEIGHBOURS, 0)]
            if gap > _GAP_OVER_SPREAD * (above - below - gap):
                chosen = c
                off_middle = abs(c - middle)
    return chosen


@strict_kernel
def cut(rows: Array, values: Array, ordered: Array, middle: int, least: int, spare: Array) -> int:
    """Move the rows with the lowest values to the front, ties by position, and count them.

    It takes ``middle`` rows, unless there are gaps between clusters, with ``least`` rows or more
    on either side. Then it cuts at the gap nearest to that.
    """
    chosen = _place_to_cut(ordered, middle, least)
    edge = ordered[chosen - 1]
    ties = 1  # how many of the rows at the edge go to the front
    while ties < chosen and ordered[chosen - 1 - ties] == edge:
        ties += 1

    # Write each row to both sides, and move on along one. That spares an unpredictable branch.
    low = 0
    high = 0
    for t in range(len(rows)):
        is_tied = values[t] == edge
        is_low = (values[t] < edge) | (is_tied & (ties > 0))
        ties -= is_tied
        spare[high] = rows[t]
        rows[low] = rows[t]
        low += is_low
        high += not is_low
    for t in range(high):
        rows[low + t] = spare[t]
    return chosen


@strict_kernel
def block_sums(X: Array, assignment: Array, sums: Array) -> None:
    """Add each row to the sum of its block."""
    for i in range(len(X)):
        prefetch_row(sums, assignment, i)
        x = X[i]
        total = sums[assignment[i]]
        for k in range(len(x)):
            total[k] += x[k]


def tiled(points: Array) -> Array:
    """Points as tiles, in their order."""
    n, d = points.shape
    tiles = math.ceil(n / TILE)
    padded = np.full((tiles * TILE, d), np.nan)
    padded[:n] = points
    return padded.reshape(tiles, TILE, d).transpose(0, 2, 1).copy()
