"""The sums behind a Cox model's checks, at the point last given to the objective's `value_at`."""

import numpy as np

from libc.math cimport NAN

from lbcore._core.kernels.survival cimport event_terms
from lbcore._core.memory cimport Arena, clear, copy, to_array
from lbcore._core.objectives.cox cimport Cox
from lbcore._core.survival.information cimport sum_information
from lbcore._core.survival.risk_sets cimport RiskSets, weight_of
from lbcore._core.survival.scores cimport add_scores
from lbcore._core.survival.sorting cimport Item, descending_key, sort_items


def expected_events(Cox objective, Py_ssize_t n_table_rows):
    """Per unit of weight, by the table's rows; NaN for those that are not in use."""
    cdef RiskSets sets = objective.sets
    result = np.full(n_table_rows, np.nan)
    cdef double[::1] out = result
    cdef Py_ssize_t i
    with nogil:
        sets.collect(0, sets.n_rows, sets.move)
        for i in range(sets.n_rows):
            out[objective.design.rows[i]] = sets.move[i] / weight_of(sets, i)
    return result


def score_residuals(Cox objective, Py_ssize_t n_table_rows, bint events_only):
    """As `expected_events`, with a column for each of the design's, in the caller's units."""
    cdef RiskSets sets = objective.sets
    result = np.zeros((n_table_rows, objective.size))
    cdef double[:, ::1] out = result
    cdef double[::1] factors = np.full(n_table_rows, np.nan)
    cdef const Py_ssize_t* rows = objective.design.rows
    cdef Py_ssize_t i, j
    with nogil:
        add_scores(sets, objective.design, objective.team, &objective.room, rows, events_only,
                   &out[0, 0])
        for i in range(sets.n_rows):
            factors[rows[i]] = 1 / weight_of(sets, i)
            if events_only and not sets.slot[i] & 1:
                factors[rows[i]] = NAN
        for i in range(n_table_rows):
            for j in range(objective.size):
                out[i, j] *= factors[i] / objective.scale[j]
    return result


def event_times(Cox objective):
    """The objective's times, and the number of events at each, which may be 0."""
    cdef RiskSets sets = objective.sets
    counts = np.frombuffer((<char*>sets.n_failing)[:sets.n_times * sizeof(int)], np.intc)
    return to_array(sets.moment, sets.n_times), counts


def weighted_derivatives(Cox objective, const double[::1] factors):
    """The gradient and information with each time's share multiplied by a factor of at least 0.

    Until the next `value_at`, only this function may follow.
    """
    cdef RiskSets sets = objective.sets
    cdef Arena work = Arena()
    cdef Py_ssize_t i, k, size = objective.size
    cdef double* gradient = work.doubles(size)
    cdef double* matrix = work.doubles(size * size)
    cdef double* weights = work.doubles(sets.n_times)
    with nogil:
        objective.is_settled = False
        copy(sets.n_times, sets.times.weight, weights)
        copy(sets.n_rows, sets.event_weight, sets.move)
        for k in range(sets.n_times):
            sets.times.weight[k] *= factors[k]
        for i in range(sets.n_rows):
            sets.event_weight[i] *= factors[sets.slot[i] >> 1]
        event_terms(&sets.times)
        sets.spread(sets.times.hazard, sets.times.relief)
        sum_information(sets, objective.design, objective.team, &objective.room, gradient, matrix,
                        objective.hessian_mass)
        copy(sets.n_times, weights, sets.times.weight)
        copy(sets.n_rows, sets.move, sets.event_weight)
        objective.gradient_to_caller(gradient)
        objective.matrix_to_caller(matrix, False)
    return to_array(gradient, size), to_array(matrix, size * size).reshape(size, size)


# The weight of the rows at risk by rank of predictor, as a Fenwick tree. Rank 1 is the greatest.
cdef struct Ranks:
    Py_ssize_t count
    double* tree
    Py_ssize_t* of_row
    double weight
    Py_ssize_t n_rows


def count_pairs(Cox objective):
    """The weight of the concordant pairs, ties counting half, and that of the comparable ones."""
    cdef RiskSets sets = objective.sets
    cdef Arena work = Arena()
    cdef Item* items = <Item*>work.doubles(4 * sets.n_rows)
    cdef Ranks ranks = Ranks(0, work.doubles(sets.n_rows + 1),
                             <Py_ssize_t*>work.doubles(sets.n_rows), 0, 0)
    cdef double totals[2]
    cdef Py_ssize_t first = 0, stop = 0
    clear(2, totals)
    with nogil:
        while first < sets.n_times:
            while stop < sets.n_times and sets.stratum[stop] == sets.stratum[first]:
                stop += 1
            _rank(sets, sets.first_row[first], sets.first_row[stop], items, &ranks)
            _count_in_stratum(sets, first, stop, items, &ranks, totals)
            first = stop
    return totals[0], totals[1]


cdef void _rank(RiskSets sets, Py_ssize_t start, Py_ssize_t stop, Item* items,
                Ranks* ranks) noexcept nogil:
    cdef Py_ssize_t i, count = stop - start
    for i in range(count):
        items[i] = Item(descending_key(sets.eta[start + i] + 0.0), start + i)  # -0 becomes 0
    sort_items(items, items + count, count)
    ranks.weight = ranks.n_rows = ranks.count = 0
    for i in range(count):
        ranks.count += i == 0 or items[i].key != items[i - 1].key
        ranks.of_row[items[i].label] = ranks.count
    clear(ranks.count + 1, ranks.tree)


cdef void _count_in_stratum(RiskSets sets, Py_ssize_t first, Py_ssize_t stop, Item* leaving,
                            Ranks* ranks, double* totals) noexcept nogil:
    """An event is compared with the rows at risk that do not fail with it."""
    cdef Py_ssize_t i, k, rank, n_leaving = 0, n_left = 0
    cdef double above
    for i in range(sets.first_row[first], 0 if sets.is_nested else sets.first_row[stop]):
        if _is_ever_at_risk(sets, i):
            leaving[n_leaving] = Item(sets.leaves[i], i)
            n_leaving += 1
    sort_items(leaving, leaving + n_leaving, n_leaving)
    for k in range(first, stop):
        while n_left < n_leaving and <Py_ssize_t>leaving[n_left].key == k:
            _add(sets, ranks, leaving[n_left].label, -1)
            n_left += 1
        for i in range(sets.first_row[k], sets.first_row[k + 1]):
            if not sets.slot[i] & 1 and _is_ever_at_risk(sets, i):
                _add(sets, ranks, i, 1)
        for i in range(sets.first_row[k], sets.first_row[k + 1]):
            if sets.slot[i] & 1 and ranks.n_rows:
                rank = ranks.of_row[i]
                above = (_weight_up_to(ranks, rank - 1) + _weight_up_to(ranks, rank)) / 2
                totals[0] += sets.event_weight[i] * (ranks.weight - above)
                totals[1] += sets.event_weight[i] * ranks.weight
        for i in range(sets.first_row[k], sets.first_row[k + 1]):
            if sets.slot[i] & 1:
                _add(sets, ranks, i, 1)


cdef inline bint _is_ever_at_risk(RiskSets sets, Py_ssize_t row) noexcept nogil:
    return sets.is_nested or sets.leaves[row] > sets.slot[row] >> 1


cdef inline void _add(RiskSets sets, Ranks* ranks, Py_ssize_t row, int sign) noexcept nogil:
    cdef Py_ssize_t place = ranks.of_row[row]
    cdef double weight = sign * weight_of(sets, row)
    ranks.n_rows += sign
    ranks.weight += weight
    while place <= ranks.count:
        ranks.tree[place] += weight
        place += place & -place


cdef inline double _weight_up_to(Ranks* ranks, Py_ssize_t place) noexcept nogil:
    cdef double total = 0
    while place:
        total += ranks.tree[place]
        place &= place - 1
    return total
