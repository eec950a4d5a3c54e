"""Calibrated significance tests for the correlation of two autocorrelated series.

The public interface is the names below and those of `critcorr.generate`. Only a large batch
imports numba.
"""

from critcorr.cautions import (
    AlignmentWarning,
    AssumptionWarning,
    ConstantInputWarning,
    CritcorrWarning,
    ExtrapolationWarning,
    GapWarning,
    NoAnswerWarning,
    SentinelWarning,
    ShortSeriesWarning,
)
from critcorr.diagnostics.autocorrelation import autocorrelation
from critcorr.diagnostics.bivariate import bivariate_ar1
from critcorr.diagnostics.diagnosis import diagnose
from critcorr.diagnostics.quenouille import partial_autocorrelation
from critcorr.diagnostics.runs import runs_test, runs_test_power
from critcorr.questions.change import change_test
from critcorr.questions.comparison import compare_test
from critcorr.questions.correlation import corr_test, pearsonr
from critcorr.questions.field import field_test
from critcorr.questions.lags import lag_test
from critcorr.questions.matrix import corr_matrix
from critcorr.questions.pairwise import pairwise
from critcorr.questions.pooled import pooled_test
from critcorr.questions.regression import regress
from critcorr.questions.scales import scale_test
from critcorr.questions.slope import linregress
from critcorr.questions.trend import trend_test
from critcorr.tables.store import TableError
from critcorr.tabulated.queries import critical_value, load_table, pvalue

__version__ = "0.5.0"

__all__ = [
    "AlignmentWarning",
    "AssumptionWarning",
    "ConstantInputWarning",
    "CritcorrWarning",
    "ExtrapolationWarning",
    "GapWarning",
    "NoAnswerWarning",
    "SentinelWarning",
    "ShortSeriesWarning",
    "TableError",
    "autocorrelation",
    "bivariate_ar1",
    "change_test",
    "compare_test",
    "corr_matrix",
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
    "pooled_test",
    "pvalue",
    "regress",
    "runs_test",
    "runs_test_power",
    "scale_test",
    "trend_test",
]
