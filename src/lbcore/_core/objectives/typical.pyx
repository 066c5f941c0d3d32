"""A GLM's typical row: where a fit starts, and what takes the units of y out of its tests.

NULL weights stand for ones.
"""

from libc.math cimport INFINITY, fabs, isnan, log, sqrt

from lbcore._core.design.base cimport BLOCK
from lbcore._core.kernels.families cimport Rows, exp_mean
from lbcore._core.kernels.products cimport ROW_GROUP
from lbcore._core.objectives.row_values cimport weighted_sum
from lbcore._core.runtime.memory cimport fill

# However little a Gaussian y varies, its mean has rounding, which this share of its square covers.
cdef double MEAN_SHARE = 1e-4


cdef TypicalRow typical_row(Family family, LinkKernels link, Pair pair, Py_ssize_t count,
                            const double* y, const double* weights,
                            double total_weight) noexcept nogil:
    cdef TypicalRow row
    cdef double loss = 1, move = 1, mean = weighted_sum(count, y, weights) / total_weight
    cdef bint is_least_squares = family.power == 0 and link is family.link
    row.mean_y = mean
    if family.power == 0:
        loss = _sum_squares(count, y, weights, mean) / total_weight + MEAN_SHARE * mean * mean
        if not (is_least_squares or link.exponent == -1 and mean != 0 or mean > 0):
            mean = sqrt(loss)
    elif family.estimates_dispersion and not isnan(family.power):
        loss = mean ** (2 - family.power)
    if link.gives_probability and mean >= 1:
        mean = 0.5
    if link.exponent:
        move = sqrt(loss) if is_least_squares else fabs(link.of_mean(mean))
    row.start_mean, row.curvature = mean, pair.kernel.bound
    if isnan(row.curvature):
        one_row(pair, link.of_mean(mean), mean, &row.curvature)
    row.curvature = _positive_or_one(row.curvature)
    row.scales = Scales(_positive_or_one(loss), _positive_or_one(move))
    row.move_loss = max(row.scales.loss, row.curvature * row.scales.move ** 2)
    return row


cdef double one_row(Pair pair, double eta, double y, double* curvature) noexcept nogil:
    """The value of a row of unit weight, and its curvature unless that is NULL."""
    cdef double group[5][ROW_GROUP]
    fill(ROW_GROUP, eta, group[0])
    fill(ROW_GROUP, y, group[1])
    fill(ROW_GROUP, 1, group[2])
    cdef double value = pair.evaluate(Rows(ROW_GROUP, &group[0][0], &group[1][0], &group[2][0],
                                           &group[3][0], &group[4][0], NULL, pair.parameter, NULL),
                                      False)
    if curvature != NULL:
        curvature[0] = group[4][0]
    return value / ROW_GROUP


cdef double typical_offset(Py_ssize_t count, const double* offset, const double* weights,
                           double total_weight, bint is_log) noexcept nogil:
    """The mean offset; under a log link, the logarithm of the mean exposure."""
    cdef double terms[BLOCK]
    cdef Py_ssize_t i, length, start = 0
    cdef double total = 0, largest = -INFINITY
    if offset == NULL or not is_log:
        return 0 if offset == NULL else weighted_sum(count, offset, weights) / total_weight
    for i in range(count):
        largest = max(largest, offset[i])
    while start < count:
        length = min(<Py_ssize_t>BLOCK, count - start)
        for i in range(length):
            terms[i] = offset[start + i] - largest
        exp_mean(length, terms, terms)
        total += weighted_sum(length, terms, weights + start if weights else weights)
        start += BLOCK
    return largest + log(total / total_weight)


cdef inline double _positive_or_one(double size) noexcept nogil:
    return size if 0 < size < INFINITY else 1


cdef double _sum_squares(Py_ssize_t count, const double* y, const double* weights,
                         double centre) noexcept nogil:
    cdef double squares[BLOCK]
    cdef Py_ssize_t i, length, start = 0
    cdef double total = 0
    while start < count:
        length = min(<Py_ssize_t>BLOCK, count - start)
        for i in range(length):
            squares[i] = (y[start + i] - centre) ** 2
        total += weighted_sum(length, squares, weights + start if weights else weights)
        start += BLOCK
    return total
