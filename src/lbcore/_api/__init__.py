"""The public functions and estimators. Only this layer chooses between memory and Dask."""
