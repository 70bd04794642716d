"""The multiview classifier as docs/methods/classifiers.md defines it: in loops, and fitted again for each
curve that is left out. It shares no code with the package.
"""

import hashlib

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.spatial.distance import cdist, pdist
from scipy.special import log_softmax, softmax
from sklearn.kernel_ridge import KernelRidge

PENALTIES = (0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10)


def responses(curve, name, spacing):
    """(filter, place)"""
    digest = hashlib.shake_128(f"{name}{spacing}".encode()).digest(24 * 9)
    filters = np.array(list(digest), dtype=float).reshape(24, 9)
    filters -= filters.mean(axis=1, keepdims=True)
    filters /= np.linalg.norm(filters, axis=1, keepdims=True)
    windows = [curve[start::spacing][:9] for start in range(len(curve) - 8 * spacing)]
    return filters @ np.transpose(windows)


def strengths(curve, spacing):
    numbers = []
    for own in np.sort(responses(curve, "strengths", spacing)):
        numbers += [own[0], *(own[(2 * eighth + 1) * len(own) // 16] for eighth in range(8)), own[-1]]
    return np.sign(numbers) * np.abs(numbers) ** 0.5


def shapes(curve, spacing):
    shares = np.zeros((4, 64))
    for at_a_place in responses(curve, "shapes", spacing).T:
        for index, six in enumerate(at_a_place.reshape(4, 6)):
            shares[index, sum(2**bit for bit in range(6) if six[bit] > 0)] += 1
    return np.sqrt(shares / shares[0].sum()).ravel()


def under_metric(viewed, count):
    """All curves in a view, after the map that is learnt from the first `count`."""
    train = viewed[:count]
    offsets = train - np.sort(train, axis=0)[count // 2]
    lengths = np.linalg.norm(offsets, axis=1)
    offsets = offsets * np.minimum(1, 2 * np.median(lengths) / lengths)[:, None]
    offsets -= offsets.mean(axis=0)
    spreads = np.maximum(offsets.std(axis=0), 0.05 * np.sqrt(offsets.var(axis=0).mean()))
    _, singular, axes = np.linalg.svd(offsets / spreads)
    shares = np.zeros(len(axes))
    shares[: len(singular)] = singular**2 / np.sum(singular**2)
    return (viewed / spreads) @ axes.T / np.sqrt(np.maximum(10 * shares, 1))


def ridge(kernel, targets, weights, subjects, penalties):
    """The best penalty's loss, its predictions of the left-out curves, and those of the further curves."""
    count = len(targets)

    def predict(penalty, kept, wanted):
        model = KernelRidge(penalty, kernel="precomputed")
        model.fit(kernel[np.ix_(kept, kept)], targets[kept], weights[kept])
        return model.predict(kernel[np.ix_(wanted, kept)])

    fits = []
    for penalty in penalties:
        held_out = np.empty_like(targets)
        for subject in set(subjects):
            own = subjects == subject
            held_out[own] = predict(penalty, np.flatnonzero(~own), np.flatnonzero(own))
        loss = weights @ np.square(targets - held_out).sum(axis=1)
        fits.append((loss, held_out, predict(penalty, np.arange(count), np.arange(count, len(kernel)))))
    return min(fits, key=lambda fit: fit[0])


def probabilities(train, labels, new, weights, subjects):
    """Of the new curves, in the views raw, sorted, strengths1, strengths2, shapes1 and shapes2."""
    count = len(train)
    curves = np.vstack([train, new])
    weights = weights / weights.mean()
    indicators = np.eye(labels.max() + 1)[labels]
    priors = weights @ indicators / count
    targets = indicators - priors

    views = [curves, np.sort(curves)]
    views += [
        under_metric(np.array([strengths(own, spacing) for own in curves]), count) for spacing in (1, 2)
    ]
    kernels = []
    merits = []
    for mapped in views:
        width = np.median(pdist(mapped[:count], "sqeuclidean"))
        kernels.append(np.exp(-cdist(mapped, mapped, "sqeuclidean") / width))
        loss, _, _ = ridge(kernels[-1] + 1, targets, weights, subjects, [0.1])
        explained = np.clip(1 - loss / (weights @ np.square(targets).sum(axis=1)), 0.02, 0.98)
        merits.append((explained / (1 - explained)) ** 2)
    gaussian = np.average(kernels, axis=0, weights=merits)

    linear = 0
    for spacing in (1, 2):
        counts = np.array([shapes(curve, spacing) for curve in curves])
        counts -= counts[:count].mean(axis=0)
        linear += counts @ counts.T / counts[:count].var(axis=0).sum() / 2

    def calibration(held_out):
        wanted = (count * indicators + 1 / len(priors)) / (count + 1)

        def loss(log_factor):
            logs = log_softmax(np.exp(log_factor) * (held_out + priors), axis=1)
            return -weights @ (wanted * logs).sum(axis=1) / count

        return minimize_scalar(loss, bounds=(-3, 5), method="bounded")

    held_out = [ridge(kernel + 1, targets, weights, subjects, PENALTIES)[1] for kernel in (gaussian, linear)]
    shares = [calibration(own).fun ** -4 for own in held_out]
    blended = np.average(held_out, axis=0, weights=shares)
    factor = np.exp(calibration(blended).x)

    lengths = np.linalg.norm(targets - blended, axis=1)
    limits = np.array([max(0.85, np.median(lengths[labels == label])) for label in labels])
    assert (lengths > limits).any(), "the test should have a doubtful label"
    tempered = blended + (targets - blended) * np.minimum(1, limits / lengths)[:, None]
    predicted = [
        ridge(kernel + 1, tempered, weights, subjects, PENALTIES)[2] for kernel in (gaussian, linear)
    ]
    return softmax(factor * (np.average(predicted, axis=0, weights=shares) + priors), axis=1)
