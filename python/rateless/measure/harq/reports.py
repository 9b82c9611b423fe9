"""What a base station makes of the handset's channel quality reports (CQI)."""

from typing import NamedTuple

import numpy as np

from .link_model import Floats

# A report comes in every subframe, which is the most that LTE allows.
REPORT_ERROR_DB = 1.0
REPORT_STEP_DB = 2.0
# A handset may take this long between measuring and reporting. The base station takes no time.
REPORT_DELAY_SUBFRAMES = 4
_FILTER_TAPS = 16


class SnrEstimate(NamedTuple):
    """The sender's idea of each subframe's SNR, and the deviation of its error."""

    db: Floats
    error_db: float


def report(snrs_db: Floats, rng: np.random.Generator) -> Floats:
    steps = np.round(rng.normal(snrs_db, REPORT_ERROR_DB) / REPORT_STEP_DB)
    return np.asarray(steps * REPORT_STEP_DB)


def estimate(snrs_db: Floats, reports_db: Floats, after_subframes: int) -> SnrEstimate:
    """Each subframe's SNR, from the reports that have arrived that much later.

    Rows are the subframes of one period. The filter is the best linear one for this channel, so
    the sender has in effect been told the mean SNR and the Doppler frequency.
    """
    ages = REPORT_DELAY_SUBFRAMES - after_subframes + np.arange(_FILTER_TAPS)
    taps = np.stack([np.roll(reports_db, age, axis=0).ravel() for age in ages], axis=1)
    taps -= reports_db.mean()
    mean_db = snrs_db.mean()
    weights = np.linalg.solve(taps.T @ taps, taps.T @ (snrs_db.ravel() - mean_db))
    fitted = mean_db + (taps @ weights).reshape(snrs_db.shape)
    return SnrEstimate(fitted, float(np.std(fitted - snrs_db)))
