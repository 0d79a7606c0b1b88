"""``load``: the one door to the named data sets and to users' files."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from .. import files
from ..files import stage8_scaling
from ..files.messages import Surprise
from ..files.options import Options
from ..files.recipe import Numbered, Recipe, numbered
from ..files.stage7_arrays import Arrays
from . import named
from .named import NAMES, Dataset

_FOR_NAMED = {"loss", "scale", "intercept", "encode", "missing"}


def _named(name: str, options: Options, like: Recipe | None) -> tuple[Arrays, str | None]:
    """A named data set, scaled as a file would be, and its SHA-256."""
    if options.given().keys() - _FOR_NAMED:
        raise ValueError("It is a named data set: only loss, scale and intercept apply.")
    data = named.load(name)
    loss = like.loss if like else options.loss or data.loss
    if loss == "logistic" and data.loss != "logistic":
        raise ValueError("It has no classes: leave loss out, or set it to squared.")
    classes = (-1.0, 1.0) if loss == "logistic" else ()
    recipe = like or Recipe(options, loss, classes, numbered(data.X.shape[1]))
    scaled = stage8_scaling.read(Arrays(data.X, data.y, recipe, []), like)
    return replace(scaled, notes=[*data.notes, *scaled.notes]), data.sha256


def _columns(recipe: Recipe) -> Sequence[str]:
    more = ("intercept",) if recipe.options.intercept else ()
    if recipe.options.sparse and isinstance(recipe.columns, Numbered):
        return replace(recipe.columns, more=more)
    return (*recipe.columns, *more)


def _read(source: str | os.PathLike[str], options: Options, like: Recipe | None) -> Dataset:
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"source must be a name or a path; got {type(source).__name__}")
    path = Path(source).expanduser()
    is_named = isinstance(source, str) and source in NAMES
    if not is_named and (path.is_dir() or not path.exists()):
        raise FileNotFoundError(
            f"{str(path)!r} is not a file, nor one of the data sets {', '.join(NAMES)}."
        )
    try:
        if is_named:
            arrays, sha256 = _named(path.name, options, like)
        else:
            arrays, sha256 = files.read(path, options, like)
    except ValueError as error:
        raise ValueError(f"{path.name}: {error}") from None
    except MemoryError as error:
        cause = str(error) or "It does not fit in RAM: use fewer rows or columns."
        raise MemoryError(f"{path.name}: {cause}") from None
    return Dataset(
        arrays.X,
        arrays.y,
        arrays.recipe.loss,
        path.name,
        notes=tuple(map(str, arrays.notes)),
        sha256=sha256,
        columns=_columns(arrays.recipe),
        recipe=arrays.recipe,
        surprises=tuple(str(note) for note in arrays.notes if isinstance(note, Surprise)),
    )


def load(
    source: str | os.PathLike[str],
    *,
    target: str | int | None = None,
    loss: str | None = None,
    scale: bool = False,
    intercept: bool = False,
    header: bool | None = None,
    drop: str | int | Sequence[str | int] = (),
    decimal: str | None = None,
    encoding: str | None = None,
    encode: bool = False,
    missing: str = "refuse",
    keep: str | int | Sequence[str | int] = (),
    categories: str | int | Sequence[str | int] = (),
    sheet: str | int | None = None,
    features: int | None = None,
    index_base: int | None = None,
    like: Dataset | None = None,
    sparse: bool = False,
) -> Dataset:
    """Load a named data set or a file. The result's ``notes`` say how it was read.

    Parameters
    ----------
    source : str or path
        ``"photos"`` and ``"pixels"`` need no download. ``"covtype"``, ``"ijcnn1"``,
        ``"ijcnn1-test"`` and ``"year"`` come from the folder ``NSAGA_DATA`` or are downloaded once.
        ``"year-sample"`` is 7,000 rows of Year, and comes from ``NSAGA_DATA`` alone.
        Anything else is a CSV, TSV, Excel, Parquet, ARFF, LIBSVM or NPZ file, plain or
        compressed.
    target : str or int, optional
        A column's name, or its number from 1 (-1 is the last); in an NPZ file, an array's name.
        By default the column named target, label, class or y, or else the last.
    loss : {"logistic", "squared"}, optional
        By default logistic if the target has two values, which become -1 and +1.
    scale : bool
        Centre the columns, give them the same largest magnitude, and make the longest row's
        norm 1. For the squared loss, standardise the target too.
    intercept : bool
        Append a column of ones, after any scaling. Its weight is regularised like the others,
        unlike the intercept of :func:`nsaga.fit`.
    header : bool, optional
        Whether the table's first row holds names. Detected by default.
    drop : str, int or a sequence of them
        Columns to leave out, given as ``target`` is.
    decimal : {".", ","}, optional
        The decimal mark. Detected by default.
    encoding : str, optional
        The text's encoding, such as ``"cp1251"``. Detected by default.
    encode : bool
        Give each category a column of zeros and ones. By default categories are refused.
    missing : {"refuse", "fill", "drop"}
        "fill" replaces a missing number by its column's mean, and makes "missing" one more
        category. "drop" leaves out rows with a missing value. Both leave out rows with no target.
    keep : str, int or a sequence of them
        Columns to use although they look like identifiers, dates or free text.
    categories : str, int or a sequence of them
        Columns to encode as categories, whatever they look like. Words count exactly as written,
        and numbers by value.
    sheet : str or int, optional
        A workbook's sheet, by name or by number from 1. By default the first with the table.
    features, index_base : int, optional
        A LIBSVM file's number of columns, and its first index, 0 or 1. Detected by default.
    like : Dataset, optional
        Training data that ``load`` returned. This file gets their columns, categories, means,
        classes, scaling and intercept, and is sparse if they are. It needs the target column
        too: to predict for unlabelled rows, fill that with any one of the training targets.
    sparse : bool
        Keep a LIBSVM file's non-zeros alone: ``X`` is a SciPy CSR matrix, which ``fit`` takes.
        It cannot be combined with ``scale``.
    """
    given = {name: value for name, value in locals().items() if name not in ("source", "like")}
    options = Options(**given)
    if like is None:
        return _read(source, options, None)
    if not isinstance(like, Dataset) or like.recipe is None:
        raise ValueError("like must be a data set that nsaga.load returned")
    recipe = like.recipe.for_another_file(options)
    data = _read(source, recipe.options, recipe)
    return replace(data, notes=(f"prepared like {like.name}", *data.notes))
