"""The intervals' level, against the normal approximation."""

import numpy as np
import pytest
from scipy.stats import norm
from systems import changed

from oracle import compare, load_suite, score


def normal_width(earned, reference):
    """Of the 95% interval of a ratio of means, by the delta method."""
    residuals = earned - earned.mean() / reference.mean() * reference
    return 2 * norm.ppf(0.975) * residuals.std() / (reference.mean() * len(earned) ** 0.5)


def test_a_score_and_a_difference_have_95_percent_intervals():
    """A 90% interval is 16% narrower, and a 99% one 31% wider."""
    suite = load_suite("paper-v1")
    reference = suite.outcome_of(suite.reference).earned
    instances = np.arange(100)[:, None, None]
    first, second = (
        score(suite, changed(suite.reference, w=np.where(instances % period, suite.reference.w, np.nan)))
        for period in (4, 2)
    )
    assert np.ptp(first.interval) == pytest.approx(normal_width(first.earned[0], reference), rel=0.04)
    difference = (first.earned - second.earned)[0]
    assert np.ptp(compare(first, second)[1]) == pytest.approx(normal_width(difference, reference), rel=0.04)
