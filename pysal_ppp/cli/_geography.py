"""Where a table's regions are, and the weights between them."""

import re
from collections.abc import Callable
from functools import cached_property
from typing import Any

import geopandas as gpd
import pandas as pd
from libpysal.weights import W

from .. import weights as builders
from .._core.errors import InputError, Notes, count, join_some, name_some
from .._core.labels import near_matches
from .._core.layers import labelled_like
from ..io.face import (
    WKT,
    Sheet,
    WeightsFile,
    find_labels,
    is_located,
    key,
    locate,
    read_weights,
    to_table,
)
from ._reading import Inputs

_FROM_DISTANCE: dict[str, tuple[Callable[..., W], type, str]] = {
    "knn": (builders.knn, int, "knn:6"),
    "inverse": (builders.inverse_distance, float, "inverse:2"),
    "exp": (builders.exponential, float, "exp:0.01"),
    "band": (builders.distance_band, float, "band:500"),
}


class _Strict(Notes):
    """Stops where the library would only warn that two columns hold the labels."""

    def warn(self, message: str) -> None:
        """Raise the warning."""
        raise InputError(message)


class Geography:
    """The places of some regions: from ``--layer``, or else from the data.

    Parameters
    ----------
    inputs : Inputs
    regions : Index
        The labels of the table's rows.
    source : Sheet or GeoDataFrame
        The file of data, or an example's regions.
    """

    def __init__(
        self, inputs: Inputs, regions: pd.Index, source: Sheet | gpd.GeoDataFrame
    ) -> None:
        self.inputs, self.args = inputs, inputs.args
        self.regions, self.source = regions, source

    @cached_property
    def _layer(self) -> Sheet | None:
        return self.inputs.companion(self.args.layer) if self.args.layer else None

    def shapes(self) -> gpd.GeoSeries | None:
        """Return each region's geometry, or None if no file has any."""
        sheet = self._layer or self.source
        if not isinstance(sheet, Sheet):
            return sheet.geometry.loc[self.regions]
        own = sheet.geometry is not None or self.inputs.coordinates(sheet)
        if self._layer is None and not (own or sheet.named(WKT)):
            return None
        if not is_located(sheet):
            raise InputError(
                f"{sheet.name} has no geometry, and no columns 'lon' and 'lat' or 'x' "
                f"and 'y' among {name_some(sheet.columns, 12)}. Rename its coordinates."
            )
        return self._by_region(sheet, locate(sheet, crs=self.args.crs)[0])

    def required_shapes(self, purpose: str) -> gpd.GeoSeries:
        """Return each region's geometry, or say how to give it."""
        shapes = self.shapes()
        if shapes is None:
            raise InputError(
                f"{purpose} need the regions' places. Give a file of points or "
                "polygons with --layer, or add the columns lon and lat to the data."
            )
        return shapes

    def all_weights(self) -> dict[str, W]:
        """Return each of the weights asked for, by name."""
        specs = self.args.weights or [self.args.default_weights]
        names = [re.sub(r"[^:]*[/\\]", "", spec) for spec in specs]
        names = names if len(set(names)) == len(names) else specs
        return {
            name: self._build(spec) for name, spec in zip(names, specs, strict=True)
        }

    def weights(self) -> tuple[W, str]:
        """Return the one set of weights asked for, and its name."""
        if len(self.args.weights or ()) > 1:
            raise InputError("Give --weights once: this method takes one set.")
        ((name, w),) = self.all_weights().items()
        return w, name

    def _build(self, spec: str) -> W:
        kind, _, argument = spec.partition(":")
        if spec.lower().endswith((".gal", ".gwt")):
            return self._from_file(spec)
        if kind in ("borders", "trade") and argument:
            return self._from_links(kind, self.inputs.companion(argument))
        if spec == "queen":
            return self._named(spec, builders.contiguity)
        if kind not in _FROM_DISTANCE:
            raise InputError(
                f"--weights {spec} is none of: a .gal or .gwt file, queen, knn:K, "
                "inverse:POWER, exp:DECAY, band:CUTOFF, borders:FILE and trade:FILE."
            )
        build, number, example = _FROM_DISTANCE[kind]
        try:
            value = number(argument)
        except ValueError:
            raise InputError(
                f"--weights {spec} needs a number, as in {example}."
            ) from None
        return self._named(spec, build, value)

    def _named(self, spec: str, build: Callable[..., W], *arguments: Any) -> W:
        shapes = self.required_shapes(
            f"The weights {spec}, unlike a .gal or .gwt file,"
        )
        try:
            return build(shapes, *arguments)
        except InputError as error:
            raise InputError(f"--weights {spec}: {error}") from None

    def _from_file(self, path: str) -> W:
        args, notes, ids = self.args, self.inputs.notes, self.regions
        if isinstance(ids, pd.RangeIndex):
            ids = pd.Index([f"row {i + 1}" for i in ids])
        file = read_weights(path, ids, args.encoding, notes, args.binary)
        if file.may_hold_distances:
            notes.add(
                f"The third column of {file.name} was read as weights. If it holds "
                "distances, as GeoDa writes them, pass --binary."
            )
        return file.among(self.regions, self._ids_in(file, ids), notes)

    def _ids_in(self, file: WeightsFile, labels: pd.Index) -> pd.Index:
        """Return the ids by which a file of weights knows the regions."""
        notes, layer = self.inputs.notes, self._layer
        if file.id_column is not None:
            for sheet in (self.source, layer):
                if isinstance(sheet, Sheet):
                    for column in sheet.named([key(file.id_column)]):
                        return pd.Index(self._by_region(sheet, sheet.labels(column)))
            if labels.str.isdigit().all():
                notes.add(
                    f"The ids of {file.name} are from a column {file.id_column!r}, "
                    "which the data lack, and were taken to be the regions' labels. "
                    "If they are not, give the layer with --layer."
                )
        start = file.first_row
        if start is None or (find_labels(file.ids, labels) >= 0).any():
            return labels
        rows = [str(start + i) for i in range(file.size)]
        # Weights are made from a layer, whose order need not be the data's.
        if layer is not None and len(layer.cells) == file.size:
            name = layer.name
            rows = self._by_region(layer, pd.Series(rows, layer.cells.index))
        elif len(labels) == file.size:
            name = "the data"
        else:
            return labels
        notes.add(
            f"{file.name} has row numbers for ids, so it was matched to {name} by "
            "position."
        )
        return pd.Index(rows)

    def _from_links(self, kind: str, sheet: Sheet) -> W:
        # pandas and R write row numbers under no name.
        columns = [column for column in sheet.columns if column]
        if len(columns) < 2:
            raise InputError(f"{sheet.name} must have two columns of regions.")
        if kind == "trade" and (len(columns) != 3 or columns[-1] in self.regions):
            flows = to_table(sheet).rename_axis(index=None).stack().reset_index()
            return builders.trade(flows, self.regions)
        pairs = pd.concat(map(sheet.complete_labels, columns[:2]), axis=1)
        if kind == "trade":
            return builders.trade(pairs.join(sheet.numbers(columns[2:])), self.regions)
        if pairs.columns.isin(self.regions).all():
            pairs.loc[0] = pairs.columns  # The file has no header.
        return builders.contiguity(pairs, self.regions)

    def _by_region(self, sheet: Sheet, values: pd.Series) -> Any:
        """Return the value in each region's row of a sheet."""
        if isinstance(self.regions, pd.RangeIndex):
            if len(values) != len(self.regions):
                raise InputError("The data have no labels. Name them with --index.")
            if sheet is not self.source:
                self.inputs.notes.add(f"{sheet.name} was matched by position.")
            return values.set_axis(self.regions)
        labels = self._labels(sheet)
        column, distinct = labels.name, labels.drop_duplicates()
        order = pd.Index(distinct).get_indexer(self.regions)
        if len(lost := self.regions[order < 0]):
            raise InputError(
                f"{sheet.name} lacks {count(len(lost), 'region')} in its column "
                f"{column!r}: {name_some(lost)}."
                f"{near_matches(lost, pd.Index(distinct))} Add them, or name the "
                "column of labels with --id."
            )
        texts = values.to_wkb() if isinstance(values, gpd.GeoSeries) else values
        versions = texts.groupby(labels).nunique()[distinct.iloc[order]]
        if (versions > 1).any():
            raise InputError(
                f"{sheet.name} has rows that disagree for "
                f"{name_some(versions.index[versions > 1])}. Give each region one "
                "place, dissolving its polygons if it has several."
            )
        return values.loc[distinct.index[order]].set_axis(self.regions)

    def _labels(self, sheet: Sheet) -> pd.Series:
        """Return ``--id`` or the column with the regions, spelt as in the data."""
        columns = [
            c for c in sheet.columns if not sheet.has_fractions(c)
        ] or sheet.columns
        if self.args.id and (sheet is self._layer or self._layer is None):
            columns = [sheet.find(self.args.id, "id")]
        if not columns:
            raise InputError(f"{sheet.name} has no column of labels. Add one.")
        table = pd.concat(map(sheet.labels, columns), axis=1).reset_index(drop=True)
        held = {c: self.regions.isin(sheet.column(c).labels).sum() for c in columns}
        for column in sheet.named([key(self.regions.name)]):
            if held.get(column) == len(self.regions):
                return sheet.labels(column)
        try:
            found = labelled_like(table, self.regions, sheet.name, _Strict())
        except InputError:
            best = [c for c in columns if held[c] == max(held.values())]
            best = best if len(best) > 1 else columns
            raise InputError(
                f"The columns {name_some(best)} of {sheet.name} have the regions' "
                "labels in different rows. Choose one with --id."
            ) from None
        if found is table:
            return sheet.labels(max(columns, key=held.__getitem__))
        typed = sheet.labels(found.index.name)
        labels = pd.Series(found.index, typed.index, name=typed.name)
        pairs = dict(zip(typed[typed != labels], labels[typed != labels], strict=True))
        same = find_labels(
            pd.Index(list(pairs), dtype=object),
            pd.Index(list(pairs.values()), dtype=object),
        )
        if taken := [
            f"{a!r} for {b!r}"
            for (a, b), i in zip(pairs.items(), same, strict=True)
            if i < 0
        ]:
            self.inputs.notes.add(
                f"{sheet.name} was matched by taking {join_some(taken, 4)}."
            )
        return labels
