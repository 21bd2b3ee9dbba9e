"""The mathematics of each model, as plain functions on arrays.

Rows are windows, and the l labelled rows come before the u unlabelled ones: X is (n, d) with n = l + u, and
Y is (l, c), one-hot. Factorisations use `numpy.linalg`, which releases the GIL, so a refit in a thread
does not hold up the readout.
"""
