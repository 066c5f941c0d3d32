"""Arrays and lists as people pass them, and what every regression model refuses."""

import re

import numpy as np
import pytest
from support.models import assert_same_fit, every_model_and_ordinal, take

import lbcore


def read_only(array, _):
    array = array.copy()
    array.flags.writeable = False
    return array


def memory_mapped(array, folder):
    path = folder / f"{len(list(folder.iterdir()))}.npy"
    np.save(path, array)
    return np.load(path, mmap_mode="r")


def unaligned(array, _):
    return np.frombuffer(b"\0" + array.tobytes(), offset=1).reshape(array.shape)


FORMS = {
    "lists": lambda array, _: array.tolist(),
    "objects": lambda array, _: array.astype(object),
    "float32": lambda array, _: array.astype(np.float32),
    "long double": lambda array, _: array.astype(np.longdouble),
    "Fortran order": lambda array, _: np.array(array, order="F"),
    "Fortran float32": lambda array, _: np.array(array, dtype=np.float32, order="F"),
    "strided rows": lambda array, _: np.repeat(array, 2, axis=0)[::2],
    "strided columns": lambda array, _: np.repeat(array, 2, axis=-1)[..., ::2],
    "reversed": lambda array, _: np.flip(np.flip(array).copy()),
    "byte-swapped": lambda array, _: array.astype(array.dtype.newbyteorder()),
    "nothing masked": lambda array, _: np.ma.array(array.copy(), mask=False),
    "read-only": read_only,
    "memory-mapped": memory_mapped,
    "unaligned": unaligned,
}


def full_data(model, rng):
    """A problem with every argument that has a value for each row."""
    rows = {"weights": rng.uniform(1, 2, 200), "offset": model.offset(rng, 200)}
    return model.data(rng) | rows | {"cluster": rng.integers(30, size=200).astype(float)}


def refused(*words):
    """Expects an InputError that has each word, in any order."""
    pattern = "".join(rf"(?=.*(?<!\w){re.escape(word)}(?!\w))" for word in words)
    return pytest.raises(lbcore.InputError, match=f"(?s){pattern}")


@every_model_and_ordinal
@pytest.mark.parametrize("form", FORMS)
def test_any_storage_gives_the_same_fit_and_is_left_unchanged(model, form, rng, tmp_path):
    # Numbers that float32 holds exactly, so that every form has the same values.
    data = {key: value.astype("f4").astype("f8") for key, value in full_data(model, rng).items()}
    given = {key: FORMS[form](value, tmp_path) for key, value in data.items()}
    fit, plain = model.fit(given), model.fit(data)
    assert_same_fit(fit, plain)
    np.testing.assert_allclose(
        plain.predict(given["X"], offset=given["offset"]),
        plain.predict(data["X"], offset=data["offset"]),
        rtol=1e-12,
    )
    for key, value in data.items():
        assert np.array_equal(given[key], value)


@every_model_and_ordinal
@pytest.mark.parametrize("dtype", [bool, np.int8, np.uint16, np.int64, np.float16])
def test_narrow_types_of_column(model, dtype, rng):
    data = model.data(rng)
    X = np.clip(np.round(40 * data["X"]), 0, 127).astype(dtype)
    assert_same_fit(model.fit(data, X=X), model.fit(data, X=X.astype(float)))


@every_model_and_ordinal
def test_a_vector_is_one_column(model, rng):
    data = model.data(rng, n_columns=1)
    assert_same_fit(model.fit(data, X=data["X"][:, 0]), model.fit(data))


def spoiled(array, how, row=17):
    """A copy with one entry missing or infinite, in the last column if it has columns."""
    where = (row, -1)[: array.ndim]
    if how == "masked":
        array = np.ma.array(array.copy())
        array[where] = np.ma.masked
        return array
    array = array.astype(object if how is None else float)
    array[where] = how
    return array.tolist() if how is None else array


@every_model_and_ordinal
@pytest.mark.parametrize("how", [np.nan, None, "masked", np.inf, -np.inf])
def test_a_bad_entry_is_named_by_argument_row_and_column(model, how, rng):
    data = full_data(model, rng)
    for key, value in data.items():
        with refused(key, "row 17", *(["x2"] if key == "X" else [])):
            model.fit(data | {key: spoiled(value, how)})


@every_model_and_ordinal
@pytest.mark.parametrize("how", [np.nan, None, "masked"])
def test_missing_rows_are_dropped_from_every_argument(model, how, rng):
    data = full_data(model, rng)
    holed = {key: spoiled(value, how, row) for row, (key, value) in enumerate(data.items())}
    fit = model.fit(holed, missing="drop")
    assert_same_fit(fit, model.fit(take(data, slice(len(data), None))))
    assert fit.n_obs == 200 - len(data)


@every_model_and_ordinal
def test_infinity_is_not_dropped_as_missing(model, rng):
    data = model.data(rng)
    data["X"][3, 0], data["X"][17, 2] = np.nan, np.inf
    with refused("X", "row 17", "x2"):
        model.fit(data, missing="drop")


@every_model_and_ordinal
def test_lengths_that_differ(model, rng):
    data = full_data(model, rng)
    for key, value in data.items():
        with refused(key, "199", "200"):
            model.fit(data | {key: value[:-1]})


@every_model_and_ordinal
def test_no_rows(model, rng):
    data = model.data(rng)
    with refused("rows"):
        model.fit(take(data, slice(0)))
    with refused("missing"):
        model.fit(data, X=np.full((200, 3), np.nan), missing="drop")


@every_model_and_ordinal
@pytest.mark.parametrize(
    ("argument", "value"),
    [
        ("X", np.ones((200, 2, 2))),
        ("X", np.full((200, 2), 1j)),
        ("X", [[1, 2]] * 199 + [[1]]),
        ("X", None),
        ("X", 3.0),
        ("weights", np.r_[-1, np.ones(199)]),
        ("weights", np.zeros(200)),
        ("weights", np.ones((200, 2))),
        ("weights", ["heavy"] * 200),
        ("l2", -1),
        ("l2", np.nan),
        ("l2", [1, 2]),
        ("start", [0]),
        ("start", "zeros"),
        ("tol", -1),
        ("tol", np.nan),
        ("max_iter", -1),
        ("max_iter", 2.5),
        ("threads", 0),
        ("method", "newtn"),
        ("cov", "sandwich"),
        ("missing", "omit"),
    ],
    ids=lambda value: value if isinstance(value, str) else type(value).__name__,
)
def test_a_bad_argument_is_named(model, argument, value, rng):
    with refused(argument):
        model.fit(model.data(rng), **{argument: value})


@every_model_and_ordinal
def test_a_start_must_be_finite(model, rng):
    data = model.data(rng)
    with refused("start"):
        model.fit(data, start=np.full_like(model.fit(data).params, np.nan))


@every_model_and_ordinal
def test_options_are_keywords_and_spelt_right(model, rng):
    data = model.data(rng)
    with pytest.raises((TypeError, lbcore.InputError), match="wieghts"):
        model.fit(data, wieghts=np.ones(200))
    with pytest.raises(TypeError, match="positional"):
        getattr(lbcore, f"fit_{model.name}")(*data.values(), np.ones(200))


@every_model_and_ordinal
def test_a_covariance_beyond_memory_is_refused(model, rng):
    data = model.data(rng, n_rows=20)
    X = rng.standard_normal((20, 300_000), dtype=np.float32)
    with refused("memory"):
        model.fit(data, X=X, l2=1, cov="model")


def test_input_errors_are_value_errors():
    assert issubclass(lbcore.InputError, ValueError)


@every_model_and_ordinal
def test_a_single_cluster_is_refused(model):
    data = model.data(np.random.default_rng(0), n_rows=60)
    cluster = np.arange(60) < 5
    with pytest.raises(lbcore.InputError, match="cluster has only one label"):
        model.fit(data, cluster=cluster, weights=1.0 - cluster)
