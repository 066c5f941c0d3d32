"""A generalised linear model's passes over rows whose linear predictors include absorbed effects.

Effects are one vector: the first factor's levels, and then the others'. `means` has a row for each
of those levels, and a row of X less the means at its levels is its *within* row.
"""

cimport cython
import numpy as np

from libc.stdint cimport int8_t, int32_t

from lbcore._core.design.base cimport BLOCK, Block, Design
from lbcore._core.design.sweep cimport (
    Sums, Sweep, Visitor, block_scratch, load_block, plan_sweep, run_sweep)
from lbcore._core.kernels cimport effects as kernel, families
from lbcore._core.kernels.effects cimport RowLevels
from lbcore._core.kernels.extremes cimport extreme_moves
from lbcore._core.kernels.families cimport Rows, ThetaSums
from lbcore._core.kernels.products cimport add_multiple
from lbcore._core.objectives.base cimport Objective
from lbcore._core.objectives.families cimport Family
from lbcore._core.objectives.glm cimport GLM
from lbcore._core.objectives.links cimport LinkKernels
from lbcore._core.objectives.pairs cimport Pair
from lbcore._core.objectives.penalty cimport Penalty
from lbcore._core.objectives.row_values cimport in_block
from lbcore._core.objectives.typical cimport typical_offset
from lbcore._core.runtime.memory cimport Arena, clear, copy, fill, take, to_array

# At the start a row's mean lies this share of the way from its y to `anchor_y`.
cdef double SHRINKAGE = 0.25

# The weight that a pass gives to a row.
cpdef enum Weighting:
    OBSERVED
    EXPECTED
    LARGER  # of those two
    CONSTANT  # the bound's
    RESIDUAL  # so that the terms are scores
    WORKING  # the expected one at a mean near y, with the residual of the working response

cdef enum:
    WORK_VECTORS = 9
    # Pearson's statistic, the rows on an edge, and `ThetaSums`.
    EXTRA_SUMS = 6

cdef double ONES[BLOCK]
cdef Py_ssize_t POSITIONS[BLOCK]
fill(BLOCK, 1, ONES)
POSITIONS[:] = range(BLOCK)


cdef struct Pass:
    void* rows
    const double* params
    const double* effects
    const double* direction
    const double* effects_direction
    Weighting weighting
    const double* means
    const double* units
    double* first_sums
    double* carries
    double* weights


def row_sides(Family family, LinkKernels link, const double[::1] y, const double[::1] trials):
    """-1 for a row that gains from an ever lower mean, 1 from an ever higher one, or else 0."""
    cdef Pair pair = Pair(family, link)
    sides = np.empty(y.shape[0], np.int8)
    cdef int8_t[::1] out = sides
    cdef Py_ssize_t i
    for i in range(y.shape[0]):
        out[i] = (y[i] >= pair.greatest_y * (1 if trials is None else trials[i])) - (
            y[i] <= pair.least_y)
    return sides


cdef class _EffectsPenalty(Penalty):
    cdef object of_effects

    cdef double apply(self, const double* params, double* gradient) noexcept nogil:
        cdef double total = self.of_predictor(params, gradient)
        if gradient == NULL:
            with gil:
                total += self.of_effects(to_array(params, self.size))
        return total


def count_effects_penalty(Objective objective, of_effects):
    """Before `prepare`: tell a `Pooled` profile what its values have had taken off for the
    effects, given the coefficients, so that a fit can report the likelihood without."""
    cdef _EffectsPenalty penalty = _EffectsPenalty(objective.size)
    cdef Objective model = objective.model
    penalty.of_effects, objective.penalty, model.penalty = of_effects, penalty, penalty


@cython.final
cdef class AbsorbedRows:
    """`model` is prepared, and has no columns. Its rows are those of `design`, which have level l
    of the first factor from `starts[l]` on, and the codes `others` in the rest."""

    cdef readonly GLM model
    cdef public Design design
    cdef public double mean_y  # of all the rows, of which these may be a part
    cdef const Py_ssize_t[::1] starts
    cdef const int32_t[:, ::1] others
    cdef Py_ssize_t n_first, width

    def __init__(self, GLM model, Design design, starts, others):
        self.model, self.design, self.starts, self.others = model, design, starts, others
        self.n_first, self.mean_y = len(starts) - 1, model.typical.mean_y

    def hold(self):
        """Keep a copy of the columns in the rows' order."""
        self.design.hold()

    def set_theta(self, double theta):
        self.model.ancillary.move_to(theta)

    def saturated_loglik(self, double dispersion):
        return self.model.row_sums.saturated_loglik(dispersion)

    def offset_range(self):
        """The greatest offset, and minus the least."""
        if self.model.offset.values == NULL:
            return np.zeros(2)
        offsets = np.asarray(<double[:self.design.n_rows]><double*>self.model.offset.values)
        return np.array([offsets.max(), -offsets.min()])

    def traits(self):
        """What the effects' steps depend on, by name."""
        cdef GLM model = self.model
        cdef bint is_log = model.link.is_log
        cdef Weighting safe = LARGER if model.needs_fisher_scoring else OBSERVED
        return {
            "safe_weighting": safe,
            "is_quadratic": model.is_quadratic,
            "is_concave": not model.needs_fisher_scoring,
            "is_canonical": model.pair.kernel.is_canonical,
            "is_log_linear": is_log and model.pair.kernel.is_canonical,
            "is_power_link": model.link.exponent != 0,
            "has_domain": model.domain is not None,
            "has_dispersion": model.dispersion is not None,
            "starts_near_y": is_log and model.domain is None and model.family.power != 0,
            "self_concordance": model.pair.kernel.self_concordance,
        }

    def null_model(self):
        """The mean response, its linear predictor, and a typical offset."""
        cdef GLM model = self.model
        return model.typical.mean_y, model.link.of_mean(model.typical.start_mean), typical_offset(
            self.design.n_rows, model.offset.values, model.weights.values, model.total_weight,
            model.link.is_log)

    def measure(self, const double[::1] params, const double[::1] effects):
        """The value, the saturated value, and the extra sums."""
        return self.run_sums(self.at(params, effects), _visit_values, None)

    def weigh(self, const double[::1] params, const double[::1] effects, Weighting weighting,
              double[::1] weights):
        """Write each row's weight."""
        cdef Pass at = self.at(params, effects)
        at.weighting, at.weights = weighting, &weights[0]
        self.run_sums(at, _visit_values, None)

    def sum_by_level(self, const double[::1] params, const double[::1] effects,
                     Weighting weighting, const double[:, ::1] means, double[:, ::1] level_sums,
                     double[::1] weights):
        """Return what `measure` does, and the products of the within rows with their terms.

        A row's terms are its weight times its within row, then its residual, and then its weight.
        They are summed by level into `level_sums`, which start at zero. The weights are kept.
        """
        cdef Py_ssize_t b, width = means.shape[1], n_others = means.shape[0] - self.n_first
        cdef double[:, ::1] units = np.eye(2, width, self.design.n_columns)
        cdef double[:, ::1] carries = np.zeros(((self.design.n_rows + BLOCK - 1) // BLOCK, width))
        cdef Pass at = self.at(params, effects)
        self.width, at.weighting, at.means, at.units = width, weighting, &means[0, 0], &units[0, 0]
        at.first_sums, at.carries, at.weights = &level_sums[0, 0], &carries[0, 0], &weights[0]
        matrix = np.empty((width + n_others, width))
        found = self.run_sums(at, _visit_sums, matrix)
        for b in range(carries.shape[0]):
            add_multiple(width, 1, &carries[b, 0], &level_sums[self.level_at(b * BLOCK), 0])
        np.asarray(level_sums)[self.n_first:] = matrix[width:]
        return found, matrix[:width].copy()

    def within(self, const double[::1] params, const double[::1] effects,
               const double[:, ::1] means, Py_ssize_t start, Py_ssize_t stop):
        """For the rows from one block's start to another's: the within rows, and a row each of
        residuals and of expected information."""
        cdef Pass at = self.at(params, effects)
        cdef Py_ssize_t width = means.shape[1], count = min(stop, self.design.n_rows) - start
        table, derivatives = np.empty((count, width)), np.empty((2, count))
        cdef double[:, ::1] rows = table, out = derivatives
        cdef Arena work = Arena()
        cdef double* scratch = work.doubles(
            WORK_VECTORS * BLOCK + block_scratch(self.design, BLOCK))
        cdef double* extra = work.doubles(EXTRA_SUMS)
        cdef Py_ssize_t done = 0
        cdef Block block
        cdef Rows found
        cdef int32_t[BLOCK] first
        cdef RowLevels levels
        self.width, at.weighting, at.means = width, EXPECTED, &means[0, 0]
        with nogil:
            while done < count:
                block = load_block(self.design, start + done, BLOCK, scratch + WORK_VECTORS * BLOCK)
                levels = self.levels_of(&block, first)
                self.evaluate(&at, &block, levels, scratch, &found, extra)
                self.write_within(&at, &block, levels, &rows[done, 0])
                copy(block.count, found.residual, &out[0, done])
                copy(block.count, found.curvature, &out[1, done])
                done += BLOCK
        return table, derivatives

    def moves(self, const double[::1] direction, const double[::1] effects_direction):
        """The largest move of a row, and the largest that it loses by."""
        return self.run_largest(self.at(direction, effects_direction), _visit_moves)

    def overshoot(self, const double[::1] params, const double[::1] effects,
                  const double[::1] direction, const double[::1] effects_direction):
        """The most that a row's move exceeds what keeps it in the domain, as a ratio."""
        cdef Pass at = self.at(params, effects)
        at.direction, at.effects_direction = _first(direction), &effects_direction[0]
        return self.run_largest(at, _visit_overshoot)[:1]

    cdef Pass at(self, const double[::1] params, const double[::1] effects):
        return Pass(<void*>self, _first(params), &effects[0], NULL, NULL, EXPECTED, NULL, NULL,
                    NULL, NULL, NULL)

    cdef object run_sums(self, Pass at, Visitor visit, double[:, ::1] matrix):
        found = np.zeros(2 + EXTRA_SUMS)
        cdef double[::1] out = found
        cdef Sweep sweep = plan_sweep(visit, &at, WORK_VECTORS, self.model.row_cost + 20)
        sweep.vector, sweep.n_vector = &out[2], EXTRA_SUMS
        if matrix is not None:
            sweep.matrix, sweep.n_matrix = &matrix[0, 0], matrix.shape[0] * self.width
            sweep.n_work_vectors += 2 * self.width
            sweep.cost += self.width * (12 + 4 * self.others.shape[1] + self.width / 8)
        with nogil:
            run_sweep(self.design, self.model.pool, &sweep)
            out[0], out[1] = sweep.value, self.model.saturated_value()
        if self.model.counts is not None:
            out[0] += out[1] - (0 if self.model.is_exact else self.model.counts.y_log_y)
            out[4] += self.model.counts.sums.slope
            out[5] += self.model.counts.sums.curvature
        return found

    cdef object run_largest(self, Pass at, Visitor visit):
        found = np.zeros(2)
        cdef double[::1] out = found
        cdef Sweep sweep = plan_sweep(visit, &at, WORK_VECTORS, self.design.load_cost + 10)
        sweep.vector, sweep.n_vector, sweep.keep_largest = &out[0], 2, True
        with nogil:
            run_sweep(self.design, self.model.pool, &sweep)
        return found

    cdef double anchor_y(self) noexcept nogil:
        """What keeps a start from a y of 0. The mean of skewed counts would be far above most."""
        if self.model.family.power >= 2:
            return 0
        return self.mean_y if self.model.family.estimates_dispersion else min(self.mean_y, 1.0)

    cdef Py_ssize_t level_at(self, Py_ssize_t row) noexcept nogil:
        cdef Py_ssize_t middle, low = 0, high = self.n_first
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self.starts[middle] <= row else (low, middle)
        return low

    cdef RowLevels levels_of(self, Block* block, int32_t* first) noexcept nogil:
        """Levels are marked where they start, so that no branch depends on their sizes."""
        cdef Py_ssize_t i, level = self.level_at(block.start)
        cdef int32_t present = 0
        for i in range(block.count):
            first[i] = 0
        while self.starts[level] < block.start + block.count:
            first[max(self.starts[level] - block.start, 0)] = level
            level += 1
        for i in range(block.count):
            first[i] = present = max(present, first[i])
        cdef const int32_t* others = NULL
        if self.others.shape[1]:
            others = &self.others[block.start, 0]
        return RowLevels(block.count, self.others.shape[1], &first[0], others)

    cdef void predict(self, Block* block, RowLevels levels, const double* params,
                      const double* values, double* eta) noexcept nogil:
        self.design.multiply(block, params, 1, eta)
        kernel.add_effects(levels, values, values + self.n_first, eta)

    cdef double evaluate(self, Pass* at, Block* block, RowLevels levels, double* scratch,
                         Rows* found, double* extra) noexcept nogil:
        """Leave the rows' residuals in `found`, and their weights as its curvature."""
        cdef double* eta = take(&scratch, BLOCK)
        cdef double* near = take(&scratch, BLOCK)
        cdef Py_ssize_t i
        self.predict(block, levels, at.params, at.effects, eta)
        cdef Rows rows = self.model.rows_of(block, eta, take(&scratch, 2 * BLOCK))
        rows.residual, rows.curvature = take(&scratch, BLOCK), take(&scratch, BLOCK)
        rows.expected = take(&scratch, BLOCK)
        if self.model.ancillary is not None:
            rows.theta_sums = <ThetaSums*>(extra + 2)
        if at.weighting == WORKING:
            fill(block.padded, SHRINKAGE * self.anchor_y(), near)
            add_multiple(block.padded, 1 - SHRINKAGE, rows.y, near)
            families.log_each(block.padded, near, near)
            clear(block.padded - block.count, near + block.count)
            rows.eta = near
        cdef double value = self.model.evaluate_rows(rows)
        if self.model.family.reports_misfit:
            extra[0] += families.pearson_sum(rows)
        if self.model.pair.n_edges:
            extra[1] += self.model.pair.count_on_edge(rows, self.model.scales.move, in_block(
                self.model.frequencies.values, block, 1, scratch))
        if at.weighting == EXPECTED or at.weighting == WORKING:
            rows.curvature = rows.expected
        for i in range(block.count if at.weighting == WORKING else 0):
            rows.residual[i] += rows.curvature[i] * (near[i] - eta[i])
        for i in range(block.count if at.weighting == LARGER else 0):
            rows.curvature[i] = max(rows.curvature[i], rows.expected[i])
        for i in range(block.count if at.weighting == CONSTANT else 0):
            rows.curvature[i] = self.model.typical.curvature * rows.weight[i]
        if at.weighting == RESIDUAL:
            rows.curvature = rows.residual
        if at.weights != NULL:
            copy(block.count, rows.curvature, at.weights + block.start)
        found[0] = rows
        return value

    cdef void write_within(self, Pass* at, Block* block, RowLevels levels,
                           double* rows) noexcept nogil:
        clear(block.count * self.width, rows)
        self.design.scatter(block, ONES, POSITIONS, rows, self.width)
        kernel.subtract_levels(levels, self.width, at.means,
                               at.means + self.n_first * self.width, rows)

    cdef double add_sums(self, Pass* at, Block* block, double* scratch, Sums* sums) noexcept nogil:
        cdef int32_t[BLOCK] first
        cdef RowLevels levels = self.levels_of(block, first)
        cdef Py_ssize_t width = self.width
        cdef double* within = take(&scratch, width * BLOCK)
        cdef double* terms = take(&scratch, width * BLOCK)
        cdef Rows rows
        cdef double value = self.evaluate(at, block, levels, scratch, &rows, sums.vector)
        self.write_within(at, block, levels, within)
        # Another thread may have the earlier rows of the block's first level.
        kernel.sum_by_level(levels, width, within, rows.curvature, rows.residual, at.units, terms,
                            first[0], at.carries + block.start // BLOCK * width, at.first_sums,
                            sums.matrix + width * width)
        kernel.table_product(block.count, width, self.design.n_columns, within, terms, sums.matrix)
        return value

    cdef void add_moves(self, Pass* at, Block* block, double* scratch, double* most) noexcept nogil:
        cdef int32_t[BLOCK] first
        cdef Py_ssize_t i
        self.predict(block, self.levels_of(block, first), at.params, at.effects, scratch)
        clear(block.padded - block.count, scratch + block.count)
        for i in range(block.count if self.model.pair.is_falling else 0):
            scratch[i] = -scratch[i]
        extreme_moves(block.padded, scratch,
                      in_block(self.model.y.values, block, 0, scratch + BLOCK),
                      self.model.pair.least_y, self.model.pair.greatest_y, most)

    cdef double block_overshoot(self, Pass* at, Block* block, double* scratch) noexcept nogil:
        cdef int32_t[BLOCK] first
        cdef RowLevels levels = self.levels_of(block, first)
        cdef double* moves = take(&scratch, BLOCK)
        self.predict(block, levels, at.direction, at.effects_direction, moves)
        self.predict(block, levels, at.params, at.effects, scratch)
        return self.model.pair.overshoot(self.model.rows_of(block, scratch, scratch + BLOCK), moves,
                                         self.model.scales.move)


cdef inline const double* _first(const double[::1] vector) noexcept:
    return &vector[0] if vector.shape[0] else NULL


cdef double _visit_values(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    cdef Pass* at = <Pass*>context
    cdef int32_t[BLOCK] first
    cdef Rows rows
    return (<AbsorbedRows>at.rows).evaluate(
        at, block, (<AbsorbedRows>at.rows).levels_of(block, first), scratch, &rows, sums.vector)


cdef double _visit_sums(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    return (<AbsorbedRows>(<Pass*>context).rows).add_sums(<Pass*>context, block, scratch, sums)


cdef double _visit_moves(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    (<AbsorbedRows>(<Pass*>context).rows).add_moves(<Pass*>context, block, scratch, sums.vector)
    return 0


cdef double _visit_overshoot(void* context, Block* block, double* scratch,
                             Sums* sums) noexcept nogil:
    sums.vector[0] = max(sums.vector[0], (<AbsorbedRows>(<Pass*>context).rows).block_overshoot(
        <Pass*>context, block, scratch))
    return 0
