"""Calibrated significance tests for the correlation of two autocorrelated series.

The public interface is the names below and those of `critcorr.generate`. Nothing here imports
numba.
"""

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
from critcorr.diagnostics.autocorrelation import autocorrelation
from critcorr.diagnostics.diagnosis import diagnose
from critcorr.diagnostics.quenouille import partial_autocorrelation
from critcorr.diagnostics.runs import runs_test, runs_test_power
from critcorr.questions.bivariate import bivariate_ar1
from critcorr.questions.change import change_test
from critcorr.questions.correlation import corr_test
from critcorr.questions.field import field_test
from critcorr.questions.lags import lag_test
from critcorr.questions.pairwise import pairwise
from critcorr.questions.pearson import pearsonr
from critcorr.questions.queries import critical_value, load_table, pvalue
from critcorr.questions.scales import scale_test
from critcorr.questions.slope import linregress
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
    "change_test",
    "corr_test",
    "critical_value",
    "diagnose",
    "field_test",
    "lag_test",
    "linregress",
    "load_table",
    "pairwise",
    "partial_autocorrelation",
    "pearsonr",
    "pvalue",
    "runs_test",
    "runs_test_power",
    "scale_test",
]
