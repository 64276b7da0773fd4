"""Plain dense implementations that share no code with hdci."""

import numpy as np
from sklearn.linear_model import LassoLars

from hdci.mixed import held_out


def scaled(X):
    return (X - X.mean(axis=0)) / X.std(axis=0)


def residualised(values, free):
    return values - free @ np.linalg.lstsq(free, values, rcond=None)[0]


def lasso(X, y, penalty):
    return LassoLars(alpha=penalty, max_iter=5000).fit(X, y).coef_.round(14)


def partial_ridge(X, y, support, penalty, free=None):
    n, p = X.shape
    terms = np.column_stack([X, np.ones(n) if free is None else free])
    ridge = np.zeros(terms.shape[1])
    ridge[np.setdiff1d(np.arange(p), support)] = penalty
    stacked = np.vstack([terms / np.sqrt(n), np.diag(np.sqrt(ridge))])
    return np.linalg.lstsq(stacked, np.append(y / np.sqrt(n), 0 * ridge), rcond=None)[0][:p]


def estimators(X, y, lambda1, lambda2, free=None):
    free = np.ones((len(y), 1)) if free is None else free
    X, y = residualised(X, free), residualised(y, free)
    coef = lasso(X, y, lambda1)
    support, refit = np.flatnonzero(coef), np.zeros(X.shape[1])
    refit[support] = np.linalg.lstsq(X[:, support], y, rcond=None)[0]
    return {"lasso": coef, "lasso_ols": refit, "lpr": partial_ridge(X, y, support, lambda2)}


def square_root_lasso(X, y, rate):
    sigma = y.std()
    for _ in range(300):
        coef = lasso(X, y, rate * sigma)
        sigma, previous = (y - X @ coef).std(), sigma
        if abs(sigma - previous) < 1e-13:
            break
    return coef, sigma


def held_out_r2(spectrum, response, seed=0):
    """Score hdci's held-out predictions: the R² of the discoveries, and of the whole model."""
    (predictions,), _ = held_out(spectrum, [response], 0.1, seed)
    squares = np.sum((response.by_sample(spectrum) - predictions) ** 2, axis=1)
    return 1 - squares[1:] / squares[0]
