"""The depths and classifiers by brute force, straight from their definitions. No product code is used."""

import math
from collections import Counter
from decimal import Decimal, localcontext
from fractions import Fraction
from itertools import combinations

import numpy as np
from scipy.integrate import trapezoid


def weights(grid, quadrature="trapezoid"):
    return trapezoid(np.eye(len(grid)), grid) if quadrature == "trapezoid" else np.ones(len(grid))


def distance(x, y, w):
    return math.sqrt(math.fsum(w * (x - y) ** 2))


def bandwidth(sample, w, percentile, diagonal):
    n = len(sample)
    pairs = [distance(sample[i], sample[j], w) for i in range(n) for j in range(n) if diagonal or i != j]
    sigma = np.percentile(pairs, percentile)
    return (
        sigma
        if sigma > 1e-13 * min(filter(None, pairs))
        else np.percentile([*filter(None, pairs)], percentile)
    )


def fmd(x, sample, w):
    return np.average(1 - abs(0.5 - (sample <= x).mean(axis=0)), weights=w)


def mbd(x, sample, w):
    inside = [(np.minimum(a, b) <= x) & (x <= np.maximum(a, b)) for a, b in combinations(sample, 2)]
    return np.average(np.mean(inside, axis=0), weights=w)


def bd(x, sample):
    return np.mean(
        [((np.minimum(a, b) <= x) & (x <= np.maximum(a, b))).all() for a, b in combinations(sample, 2)]
    )


def ed(x, sample):
    def pointwise(curve):
        return sorted(-abs((sample < curve).sum(axis=0) - (sample > curve).sum(axis=0)))

    return np.mean([pointwise(y) <= pointwise(x) for y in sample])


def hrd(x, sample):
    return min((sample >= x).all(axis=1).mean(), (sample <= x).all(axis=1).mean())


def mhrd(x, sample, w):
    return min(np.average(side.mean(axis=0), weights=w) for side in (sample >= x, sample <= x))


def linf(x, sample):
    return 1 / (1 + np.mean([abs(x - y).max() for y in sample]))


def mid_ranks(x, sample):
    return (sample < x).sum(axis=0) + ((sample == x).sum(axis=0) + 1) / 2


def erl(x, sample, compared=None):
    """Ranks are those in `sample`, and x's place is that among the curves `compared`."""

    def two_sided(curve):
        ranks = mid_ranks(curve, sample)
        return sorted(np.minimum(ranks, len(sample) + 1 - ranks))

    others = [two_sided(y) for y in (sample if compared is None else compared)]
    more_extreme = sum(other < two_sided(x) for other in others)
    return min((more_extreme + (others.count(two_sided(x)) + 1) / 2) / len(others), 1)


def tvd(x, sample, w):
    p = np.minimum(mid_ranks(x, sample) / len(sample), 1)
    return np.average(p * (1 - p), weights=w)


def _sides(x, sample, directions):
    signs = np.array([[math.fsum(direction * (y - x)) for y in sample] for direction in directions])
    return (signs <= 0).mean(axis=1), (signs >= 0).mean(axis=1)


def rtd(x, sample, directions, aggregate=np.min):
    return aggregate(np.minimum(*_sides(x, sample, directions)))


def idd(x, sample, directions):
    return np.mean(np.multiply(*_sides(x, sample, directions)))


def hmd(x, sample, w, sigma):
    return sum(
        2 / math.sqrt(2 * math.pi) * math.exp(-(distance(x, y, w) ** 2) / (2 * sigma**2)) for y in sample
    )


def fsd(x, sample, w):
    total = sum(((x - y) / distance(x, y, w) for y in sample if (x != y).any()), np.zeros(len(x)))
    return 1 - distance(total, 0, w) / len(sample)


def kfsd(x, sample, w, sigma):
    """The paper's double sum in 60 digits, so that nearly equal curves have a reference too."""
    with localcontext(prec=60):

        def kernel(a, b):
            squared = sum(
                Decimal(c) * (Decimal(p) - Decimal(q)) ** 2 for c, p, q in zip(w, a, b, strict=True)
            )
            return (-squared / Decimal(float(sigma)) ** 2).exp()

        others = [(y, kernel(x, y)) for y in sample if (x != y).any()]
        others = [(y, k, (2 - 2 * k).sqrt()) for y, k in others]
        total = len(others) + sum(
            2 * (1 + kernel(y, z) - ky - kz) / (ny * nz)
            for (y, ky, ny), (z, kz, nz) in combinations(others, 2)
        )
        return float(1 - Decimal(total).sqrt() / len(sample))


def depth_function(name, sample, w, directions=None, percentile=15):
    """x, sample -> depth, with the bandwidth of `sample`."""
    if name in ("hmd", "kfsd"):
        sigma = bandwidth(sample, w, percentile, diagonal=name == "hmd")
        return lambda x, curves: {"hmd": hmd, "kfsd": kfsd}[name](x, curves, w, sigma)
    if name in ("rtd", "idd"):
        return lambda x, curves: {"rtd": rtd, "idd": idd}[name](x, curves, directions)
    return lambda x, curves: {"fmd": fmd, "mbd": mbd, "fsd": fsd}[name](x, curves, w)


def depths(name, curves, sample, w, directions=None, percentile=15):
    function = depth_function(name, sample, w, directions, percentile)
    return np.array([function(x, sample) for x in curves])


def class_cost(method, name, sample, w, directions=None, percentile=15, alpha="0.2"):
    """x -> how badly it fits the class; for WMD the negated depth."""
    function = depth_function(name, sample, w, directions, percentile)
    members = np.array([function(y, sample) for y in sample])
    if method == "dtm":
        order = sorted(range(len(sample)), key=lambda i: -round(members[i], 11))
        mean = sample[order[: math.ceil((1 - Fraction(alpha)) * len(sample))]].mean(axis=0)
        return lambda x: distance(x, mean, w)
    if method == "wad":
        return lambda x: np.average([distance(x, y, w) for y in sample], weights=members)

    def negated_depth(x):
        joined = np.vstack([sample, x])
        if name == "hmd":
            every = [function(y, joined) for y in joined]
            return -(every[-1] - min(every)) / (max(every) - min(every))
        return -function(x, sample if name in ("fsd", "kfsd") else joined)

    return negated_depth


def classify(method, name, train, labels, new, w, directions=None, percentile=15, ties="nearest-mean"):
    """The predictions, and the costs (curve, class)."""
    samples = [train[labels == label] for label in range(labels.max() + 1)]
    functions = [class_cost(method, name, sample, w, directions, percentile) for sample in samples]
    costs = np.array([[cost(x) for cost in functions] for x in new])
    predicted = []
    for x, row in zip(new, costs, strict=True):
        tied = np.flatnonzero(row <= row.min() + 1e-12)
        if method == "wmd" and ties == "nearest-mean":
            tied = sorted(tied, key=lambda label: round(distance(x, samples[label].mean(axis=0), w), 10))
        predicted.append(tied[0])
    return np.array(predicted), costs


def knn(train, labels, new, w, k=5):
    predicted = []
    for x in new:
        nearest = [labels[i] for i in sorted(range(len(train)), key=lambda i: distance(x, train[i], w))[:k]]
        votes = Counter(nearest)
        predicted.append(next(label for label in nearest if votes[label] == max(votes.values())))
    return np.array(predicted)
