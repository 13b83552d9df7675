"""Matching a ``target`` to an index's cells, outlets and groups."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from .._core.errors import InputError, Notes, join_some, name_some, show
from .._core.labels import is_positional, near_matches, positions
from .._core.layers import labelled_like
from .._core.points import Points
from .._core.types import Ints
from .._core.wording import option
from ._block import Block, GroupedPoints, extent
from ._quote_table import QuoteTable
from ._target import (
    REMOTE,
    Target,
    as_layer,
    is_remote,
    key_index,
    read_target,
    require_target,
)


def cell_blocks(
    target: Any,
    weight: Any,
    quotes: QuoteTable,
    names: Mapping[str, Hashable],
    notes: Notes,
) -> list[Block | None]:
    """Return the block of each cell; ``names`` has the quotes' columns by role."""
    require_target(target, weight)
    cells = quotes.cells
    if target is None:
        return [None] * len(cells)
    if isinstance(target, Mapping):
        labels = pd.Index(list(target))
        if not (keys := _keys_for(labels, cells)):
            raise InputError(
                f"target's keys ({name_some(labels)}) are not the values of a `by` "
                "column. Give one target for each area, and name that column in `by`."
            )
        found, given = _find(labels, cells[keys], notes), list(target.values())
        parts = {
            i: _read(as_layer(given[i]), weight, quotes, names, notes)
            for i in np.unique(found)
        }
        for part in parts.values():
            part.screen(quotes.points, notes)
    else:
        layer = as_layer(target)
        whole = _read(layer, weight, quotes, names, notes)
        table = _key_columns(layer, quotes, notes)
        codes, found = np.zeros(len(layer), np.intp), np.zeros(len(cells), np.intp)
        if table.shape[1]:
            codes, labels = key_index(table).factorize(use_na_sentinel=False)
            found = _find(labels, cells[list(table)], notes)
        rows = pd.Series(codes).groupby(codes).indices
        parts = {i: whole.take(rows[i]) for i in np.unique(found)}
        used = np.flatnonzero(np.isin(codes, found))
        whole.take(used).screen(quotes.points, notes, codes[used])
    blocks = {i: part.block(quotes.points) for i, part in parts.items()}
    _check([blocks[i] for i in found], quotes, names, notes)
    return [blocks[i] for i in found]


def _read(
    layer: gpd.GeoDataFrame,
    weight: Any,
    quotes: QuoteTable,
    names: Mapping[str, Hashable],
    notes: Notes,
) -> Target:
    target = read_target(layer, weight, quotes.points, notes)
    ids = _column(layer, names["outlet"])
    if ids is None and not shapely.get_type_id(target.geometry.to_numpy()).any():
        ids = _ids_by_another_name(layer, target, quotes, notes)
    if quotes.groups is None:
        return replace(target, ids=ids)
    column = _column(layer, names["group"])
    if column is None:
        raise InputError(
            f"{option('group', names['group'])} must be a column of target too, which "
            f"has {name_some(layer.columns)}. Give each outlet of the frame its group."
        )
    # Groups that were never priced are numbered on from those that were.
    codes, labels = pd.factorize(column)
    known = positions(pd.Index(quotes.groups), pd.Index(labels))
    known = np.where(known < 0, len(quotes.groups) + np.arange(len(labels)), known)
    return replace(target, ids=ids, group=np.append(known, -1)[codes])


def _column(layer: gpd.GeoDataFrame, name: Hashable) -> pd.Series | None:
    """Return a column, or a level of the index."""
    if name in layer:
        return layer[name]
    if name in layer.index.names:
        return pd.Series(layer.index.get_level_values(name), layer.index)
    return None


def _ids_by_another_name(
    layer: gpd.GeoDataFrame, target: Target, quotes: QuoteTable, notes: Notes
) -> pd.Series | None:
    """Return the column that has the outlets' ids, at the outlets' places."""
    xy = target.project(shapely.get_coordinates(target.geometry.to_numpy()))
    listed = Points(xy, quotes.points.geographic)
    for name, column in layer.select_dtypes(exclude=["geometry", "float"]).items():
        if not pd.api.types.is_hashable(column.iloc[0]):
            continue
        outlet = positions(quotes.outlets, pd.Index(column))
        rows = np.flatnonzero(outlet >= 0)
        if 2 * len(set(outlet[rows])) < min(len(quotes.outlets), len(layer)):
            continue
        first = np.unique(quotes.outlet, return_index=True)[1]
        priced = quotes.points.take(first[outlet[rows]]).cartesian()
        gaps = np.linalg.norm(listed.cartesian()[rows] - priced, axis=1)
        if np.median(gaps) <= 1e-4 * extent(listed):
            notes.add(f"target's column {show(name)} has the outlets' ids.")
            return column
    return None


def _key_columns(
    layer: gpd.GeoDataFrame, quotes: QuoteTable, notes: Notes
) -> pd.DataFrame:
    """Return the layer's values of those ``by`` columns that it has, by any name."""
    cells = quotes.cells
    columns = {k: c.array for k in cells if (c := _column(layer, k)) is not None}
    areas = (shapely.get_dimensions(layer.geometry.to_numpy()) == 2).all()
    numbered = pd.api.types.is_integer_dtype(layer.index)
    row_numbers = is_positional(layer.index) or (
        numbered and (not areas or len(layer) == 1)
    )
    if not (columns or row_numbers or layer.index.nlevels > 1):
        columns = dict.fromkeys(_keys_for(layer.index, cells), layer.index)
    for key in [] if columns else cells:
        wanted, remarks = pd.Index(cells[key].unique(), name=key), Notes()
        labelled = labelled_like(layer, wanted, "target", remarks)
        if labelled is layer:
            continue
        # Numbers can agree by chance, as those of outlets do with those of areas.
        found = positions(wanted, labelled.index)
        by_chance = pd.api.types.is_numeric_dtype(wanted) and not areas
        if by_chance and (found >= 0).sum() < 2 * len(wanted):
            continue
        complete = len(set(found) - {-1}) == len(wanted)
        certain = complete and not pd.api.types.is_numeric_dtype(wanted)
        if certain or quotes.apart(key):
            notes.extend(remarks)
            columns = {key: labelled.index}
            break
    table = pd.DataFrame(columns, layer.index)
    if not columns and len(cells) > 1:
        (notes.warn if quotes.apart() else notes.add)(
            f"target has no column {name_some(cells.columns)}, so every cell is "
            "kriged to the whole of it. Add one to give each area its own."
        )
    if (blank := table.isna().any(axis=1).to_numpy()).any():
        notes.warn(
            f"target has no {name_some(table.columns)} in rows "
            f"{name_some(layer.index[blank])}, which are left out. Fill it in."
        )
    return table


def _keys_for(labels: pd.Index, cells: pd.DataFrame) -> list[Hashable]:
    """Return the ``by`` columns whose values these labels are."""
    if labels.nlevels > 1:
        return list(cells.columns) if labels.nlevels == cells.shape[1] else []
    keys = [key for key in cells if cells[key].isin(labels).any()]
    if len(keys) > 1:
        raise InputError(
            f"target's labels ({name_some(labels)}) could be those of any of "
            f"{name_some(keys)}. Pass a GeoDataFrame with the right one as a column."
        )
    return keys


def _find(labels: pd.Index, cells: pd.DataFrame, notes: Notes) -> Ints:
    """Return where each cell stands among the labels of a target's parts."""
    wanted, keys = key_index(cells), name_some(cells.columns)
    found = positions(labels, wanted)
    if (found < 0).any():
        lost = wanted[found < 0].unique()
        raise InputError(
            f"target has nothing for {keys} {name_some(lost)}."
            f"{near_matches(lost, labels)} Add it, or drop those quotes."
        )
    notes.add(f"target was matched to the cells by {keys}.")
    return found


def _check(
    blocks: list[Block],
    quotes: QuoteTable,
    names: Mapping[str, Hashable],
    notes: Notes,
) -> None:
    """Warn of blocks whose places, ids or groups do not fit their quotes."""
    remote = [
        quotes.cell_name(i)
        for i, block in enumerate(blocks)
        if is_remote(block, quotes.points.take(quotes.rows(i)))
    ]
    if remote:
        notes.warn(REMOTE.format(f" of {name_some(remote)}" if any(remote) else ""))
    speakers = {block: i for i, block in enumerate(blocks)}  # a cell for each block
    column = show(names["outlet"])
    if scattered := dict.fromkeys(n for block in speakers for n in block.scattered):
        notes.warn(
            f"target has {column} {name_some(scattered)} at more than one place, and "
            "only the first counts. If those are different outlets, give each its own "
            "id, or leave it blank."
        )
    for block, i in speakers.items():
        ids = quotes.outlets[np.unique(quotes.outlet[quotes.rows(i)])]
        if block.outlets is not None and (positions(block.outlets, ids) < 0).all():
            notes.warn(
                f"target's {column} ({name_some(block.outlets, 2)}) does not match "
                f"that of quotes ({name_some(ids, 2)}), so those outlets do not count "
                "as known. Use the same ids, or drop the column."
            )
            break
    if quotes.groups is not None:
        listed = [
            b.points.group for b in speakers if isinstance(b.points, GroupedPoints)
        ]
        assert isinstance(quotes.points, GroupedPoints)
        lost = np.setdiff1d(pd.unique(quotes.points.group), np.concatenate(listed))
        if len(lost):
            labels = [show(quotes.groups[k]) if k >= 0 else "blank" for k in lost]
            notes.warn(
                f"target has no outlet whose {show(names['group'])} is "
                f"{join_some(labels)}, so those quotes get little weight. "
                "Spell the groups alike in quotes and target."
            )
