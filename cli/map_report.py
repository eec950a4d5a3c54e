"""What `map` found: as maps for a file, as a picture, as text and as fields."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

import critcorr
from critcorr.cli.output import TABLE_ENDINGS, write_table
from critcorr.cli.plot import save
from critcorr.cli.reader.settings import Note
from critcorr.cli.report import note_lines
from critcorr.cli.terminal import in_flags, printable
from critcorr.results.base import adjusted, lines_of
from critcorr.results.pictures import blank_figure, draw_map
from critcorr.results.text import Lines, aligned, spoken
from critcorr.tables.atomic import replacing

_MEANINGS = {
    "statistic": "correlation with the index",
    "pvalue": "p-value of the cell on its own",
    "pvalue_adjusted": "p-value adjusted for the false discovery rate",
    "pvalue_familywise": "p-value allowing for the whole map",
    "n": "times used",
    "lag": "steps by which the index leads, at the best lag",
    "slope": "change in the field for one unit of the index",
    "intercept": "the field where the index is 0",
    "stderr": "half the width of the slope's 95% interval, over 1.96",
    "low": "lower end of the slope's interval",
    "high": "upper end of the slope's interval",
}
_LARGEST_WHOLE = 2**63  # An attribute of NetCDF holds no more.


def _attribute(value: Any) -> Any:
    whole = type(value) is int and abs(value) < _LARGEST_WHOLE
    return value if whole or isinstance(value, str | float) else str(value)


@dataclass
class MapReport:
    """The test of a field. `result` is that of `field_test`, or of `lag_test` after a search."""

    result: Any
    slopes: Any  # The result of `linregress`, if it was asked for.
    names: tuple[str, str]  # Of the index and the field.
    span: tuple[str, str]
    alpha: float
    options: dict[str, Any]
    notes: list[Note]
    warnings: list[str]

    @property
    def searched(self) -> bool:
        """Whether lags were searched."""
        return hasattr(self.result, "lags")

    @cached_property
    def maps(self) -> dict[str, Any]:
        """Each map by its name."""
        result = self.result
        cells = result if self.searched else result.local
        out = {"statistic": cells.statistic, "pvalue": cells.pvalue, "n": cells.n.astype("int32")}
        out["pvalue_adjusted"] = cells.pvalue.copy(data=adjusted(cells.pvalue.to_numpy()))
        own = "lag" if self.searched else "pvalue_familywise"
        out[own] = getattr(result, own)
        if self.slopes is not None:
            out |= {name: getattr(self.slopes, name) for name in ("slope", "intercept", "stderr")}
            out |= self.slopes.confidence_interval(1 - self.alpha)._asdict()
        return out

    @cached_property
    def counts(self) -> np.ndarray:
        """The times used in each cell that was tested."""
        return self.maps["n"].to_numpy()[~np.isnan(self.maps["pvalue"].to_numpy())]

    @property
    def pvalue(self) -> float:
        """For the whole field. After a search it is the least adjusted one: Simes' test."""
        return float(self.maps["pvalue_adjusted"].min() if self.searched else self.result.pvalue)

    def _main(self) -> dict[str, Any]:
        return {"n": int(self.counts.max()), "start": self.span[0], "end": self.span[1]}

    def write(self, path: Path, inputs: str) -> None:
        """Write the maps as NetCDF, or as a table with a row for each cell.

        `inputs` is a digest, by which a later run knows its own result.
        """
        import xarray as xr

        out = xr.Dataset({k: v.assign_attrs(long_name=_MEANINGS[k]) for k, v in self.maps.items()})
        if path.suffix.lower() in TABLE_ENDINGS:
            write_table(
                out.to_dataframe().reset_index().assign(start=self.span[0], end=self.span[1]), path
            )
            return
        said = dict(zip(("index", "field"), self.names, strict=True)) | self.options | self._main()
        out.attrs = {"field_pvalue": self.pvalue, "source": f"critcorr {critcorr.__version__}"}
        out.attrs["inputs"] = inputs
        out.attrs |= {key: _attribute(value) for key, value in said.items() if value}
        for coordinate in out.coords.values():
            coordinate.attrs.pop("bounds", None)  # Those variables are not copied.
        with replacing(path) as partial:
            out.drop_encoding().to_netcdf(partial, engine="netcdf4")

    def draw(self, path: str) -> None:
        """Save the map of r or of the slope; after a search, the best lags beneath it."""
        what = {"statistic": "r"} if self.slopes is None else {"slope": "slope"}
        what |= {"lag": "best lag"} if self.searched else {}
        figure = blank_figure(figsize=(9, 4.5 * len(what)))
        for ax, (name, label) in zip(
            figure.subplots(len(what), squeeze=False).flat, what.items(), strict=True
        ):
            draw_map(ax, self.maps[name], self.maps["pvalue_adjusted"], self.alpha, label)
        title = "{} and {}, {} to {}".format(*self.names, *self.span)
        figure.suptitle(
            printable(f"{title}: field p = {self.pvalue:.2g}", ""), fontsize=10, parse_math=False
        )
        save(figure, path)

    def verdict(self) -> str:
        """Return the conclusion in one sentence."""
        outcome = "significant" if self.pvalue <= self.alpha else "not significant"
        index, field = (printable(name, "") for name in self.names)
        level = f"{100 * self.alpha:g}% level"
        return f"The relation of {index} to the field {field} is {outcome} at the {level}."

    def _passing(self, name: str) -> int:
        return int((self.maps[name] < self.alpha).sum())

    def fields(self) -> dict[str, Any]:
        """Return the numbers for the whole field, and the notes."""
        return {
            "pvalue": self.pvalue,
            **self._main(),
            "n_least": int(self.counts.min()),
            "cells": len(self.counts),
            "cells_significant": self._passing("pvalue_adjusted"),
            "alpha": self.alpha,
            "x": self.names[0],
            "y": self.names[1],
            "lags": self.result.lags.tolist() if self.searched else None,
            "allowed_for": self.result.allowed_for,
            "notes": [*map(in_flags, self.result.notes), *(note.text for note in self.notes)],
            "warnings": self.warnings,
            "verdict": self.verdict(),
        }

    def _lines(self) -> Lines:
        least, most = self.counts.min(), self.counts.max()
        fewer = f", and as few as {least:,} in some cells" * bool(least < most)
        own = lines_of(self.result)
        lines = [line for line in own if line[0] not in ("caution", "pairs", "n")]
        if self.searched:
            lines[-1:-1] = [
                ("field p-value", f"{spoken(self.pvalue)}, allowing for all cells and lags"),
                ("cells", f"{len(self.counts):,} tested"),
                ("after FDR", f"{self._passing('pvalue_adjusted'):,} cells"),
            ]
        if self.slopes is not None:
            slope = self.maps["slope"]
            lines.append(("slopes", f"from {float(slope.min()):.3g} to {float(slope.max()):.3g}"))
            lines += [("note", text) for text in self.slopes.notes if text not in self.result.notes]
        covering = "covering", "{} to {}: n = {:,}{}".format(*self.span, most, fewer)
        return [covering, *((label, in_flags(text)) for label, text in lines)]

    def text(self, verbose: bool, out: str) -> str:
        """Return the report for a terminal."""
        warnings = [("warning", text) for text in self.warnings]
        lines = [*self._lines(), *note_lines(self.notes, verbose), *warnings, ("wrote", out)]
        return f"{self.verdict()}\n\n{aligned(lines)}"
