"""Calibrated significance tests for the correlation of two autocorrelated series.

The public interface is the names below and those of `critcorr.generate`. Nothing here imports
numba.
"""

from critcorr.bivariate import bivariate_ar1
from critcorr.cautions import (
    AlignmentWarning,
    AssumptionWarning,
    ConstantInputWarning,
    CritcorrWarning,
    ExtrapolationWarning,
    GapWarning,
    NoAnswerWarning,
    ShortSeriesWarning,
)
from critcorr.corr import corr_test
from critcorr.diagnostics.autocorrelation import autocorrelation
from critcorr.diagnostics.diagnosis import diagnose
from critcorr.diagnostics.quenouille import partial_autocorrelation
from critcorr.diagnostics.runs import runs_test, runs_test_power
from critcorr.frames import pairwise
from critcorr.pearson import pearsonr
from critcorr.queries import critical_value, load_table, pvalue
from critcorr.resampling.fields import field_test
from critcorr.resampling.lags import lag_test
from critcorr.tables.store import TableError

__all__ = [
    "AlignmentWarning",
    "AssumptionWarning",
    "ConstantInputWarning",
    "CritcorrWarning",
    "ExtrapolationWarning",
    "GapWarning",
    "NoAnswerWarning",
    "ShortSeriesWarning",
    "TableError",
    "autocorrelation",
    "bivariate_ar1",
    "corr_test",
    "critical_value",
    "diagnose",
    "field_test",
    "lag_test",
    "load_table",
    "pairwise",
    "partial_autocorrelation",
    "pearsonr",
    "pvalue",
    "runs_test",
    "runs_test_power",
]
