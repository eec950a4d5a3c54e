"""The methods. A new one is a file that defines its `Method` record, and its name below."""

from critcorr.methods import formulas, partial, spectral, tabulated

METHODS = {
    method.name: method
    for method in (
        tabulated.SURFACE,
        spectral.SPECTRAL,
        tabulated.PRODUCT,
        tabulated.POPULATION,
        formulas.MCGREGOR,
        formulas.BARTLETT,
        partial.PARTIAL,
    )
}
