"""Check given labels against each other."""

import numpy as np

from ssmon.arrays import BoolArray, FloatArray

FEWEST_OF_EACH = 3
_FOLDS = 10


def checked_p_bad(features: FloatArray, signs: FloatArray) -> FloatArray:
    """Each cycle's chance of being bad. `signs` are 1 for good, -1 for bad and 0 for no label.

    A logistic regression that has not seen a cycle's label gives the prior. A label then counts
    as far as labels agree with such predictions. The label model alone would not do here: it
    follows whatever most of its functions see, which need not be what the labels are about.
    """
    from sklearn.linear_model import LogisticRegression

    known = np.flatnonzero(signs)
    known = known[np.argsort(signs[known], kind="stable")]  # so that each fold has both kinds
    bad, folds = signs[known] < 0, np.arange(len(known)) % _FOLDS

    def predicted(learn: BoolArray, rows: FloatArray) -> FloatArray:
        model = LogisticRegression(C=0.1, max_iter=500).fit(features[known[learn]], bad[learn])
        return model.predict_proba(rows)[:, 1]

    said = predicted(folds >= 0, features)
    for fold in np.unique(folds):
        said[known[folds == fold]] = predicted(folds != fold, features[known[folds == fold]])
    wrong = np.clip(np.mean((said[known] > 0.5) != bad), 0.01, 0.3)
    # It has learned what the labels say, errors included, which pulls it towards one half.
    prior = np.clip((said - wrong) / (1 - 2 * wrong), 0.02, 0.98)
    odds = prior / (1 - prior) * (wrong / (1 - wrong)) ** signs
    return odds / (1 + odds)
