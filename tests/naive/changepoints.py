"""BOCPD in plain NumPy: every run length, with Student's t written out."""

import numpy as np
from scipy.special import gammaln, logsumexp


def changepoints(blocks, variance, hazards, kappa=0.05, alpha=10.0):
    logs, likeliest = np.empty(0), []
    means = betas = np.empty((0, blocks.shape[1]))
    for at, block in enumerate(blocks):
        logs = np.append(logs + np.log1p(-hazards[at]), np.log(hazards[at]))
        means, betas = np.vstack([means, 0 * block]), np.vstack([betas, alpha * variance])
        lengths = (at - np.arange(at + 1))[:, None]
        k, freedom = kappa + lengths, 2 * alpha + lengths
        scale = betas * (k + 1) / (k * freedom / 2)
        density = (
            gammaln((freedom + 1) / 2) - gammaln(freedom / 2) - np.log(np.pi * freedom * scale) / 2
        )
        density -= (freedom + 1) / 2 * np.log1p((block - means) ** 2 / (freedom * scale))
        logs = logs + density.sum(axis=1)
        logs -= logsumexp(logs)
        betas, means = (
            betas + k * (block - means) ** 2 / (2 * (k + 1)),
            (k * means + block) / (k + 1),
        )
        likeliest.append(int(logs.argmax()))
    found, end = [], len(blocks)
    while end := likeliest[end - 1]:
        found.insert(0, end)
    return found
