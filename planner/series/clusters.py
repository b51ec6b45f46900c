"""Many records as a few clusters that keep their mean and nearly all of their spread."""

import heapq
from itertools import count

import numpy as np

from networks.arrays import Floats, Ints


def cluster(points: Floats, weights: Floats, most: int) -> tuple[Floats, Floats]:
    """The weighted mean (cluster, coordinate) and the weight of at most `most` clusters of (point, coordinate).

    The cluster with the largest squared error is cut at its mean, across its widest coordinate, again and again.
    Unlike k-means this takes weights, draws no random numbers, and costs about as much as a sort.
    """
    order = count()

    def entry(rows: Ints) -> tuple[float, int, Ints, Floats, int]:
        own, weight = points[rows], weights[rows]
        mean = (weight @ own / weight.sum()).clip(own.min(axis=0), own.max(axis=0))
        error = weight @ (own - mean) ** 2
        return -float(error.sum()), next(order), rows, mean, int(error.argmax())

    heap = [entry(np.arange(len(points)))]
    while len(heap) < most and heap[0][0] < 0:
        _, _, rows, mean, widest = heapq.heappop(heap)
        values = points[rows, widest]
        low = (values <= mean[widest]) & (values < values.max())
        heapq.heappush(heap, entry(rows[low]))
        heapq.heappush(heap, entry(rows[~low]))
    heap.sort(key=lambda item: tuple(item[3]))
    return np.array([item[3] for item in heap]), np.array([weights[item[2]].sum() for item in heap])
