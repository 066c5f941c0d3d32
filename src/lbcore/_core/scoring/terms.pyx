"""A formula's part of one row's linear predictor."""

cimport cython
from libc.math cimport isfinite

from lbcore._core.design.transforms cimport INTERVALS, Transform, transform_row


@cython.final
cdef class TermScorer:
    """The working space holds the row's columns, and then what each of `transforms` gives.

    A term is its first coefficient's position, its factors and its numbers, each laid out as a
    `Member`. `offsets` are places in the working space.
    """

    def __cinit__(self, Py_ssize_t n_columns, list transforms, list terms, list offsets):
        cdef Transform transform
        cdef Member* members
        self.arena = Arena()
        self.arena.owned.append(transforms)
        self.n_work = self.n_columns = n_columns
        self.n_recipes, self.n_terms, self.n_offsets = len(transforms), len(terms), len(offsets)
        self.recipes = <Recipe*>self.arena.flags(self.n_recipes * sizeof(Recipe))
        for i, transform in enumerate(transforms):
            self.recipes[i] = transform.recipe
            self.n_work += transform.recipe.width
        self.terms = <Term*>self.arena.flags(self.n_terms * sizeof(Term))
        members = <Member*>self.arena.flags(
            sum([len(term[1]) + len(term[2]) for term in terms]) * sizeof(Member))
        for i, (first, factors, numbers) in enumerate(terms):
            self.terms[i] = Term(members, len(factors), len(numbers), first)
            for place, width, stride, skipped in factors + numbers:
                members[0] = Member(place, width, stride, skipped)
                members += 1
        self.offsets = <Py_ssize_t*>self.arena.flags(self.n_offsets * sizeof(Py_ssize_t))
        for i, place in enumerate(offsets):
            self.offsets[i] = place

    cdef bint evaluate(self, double* work) noexcept:
        """Work out the variables from the columns. False if any has no value."""
        cdef double* out = work + self.n_columns
        cdef const Recipe* recipe
        cdef Py_ssize_t i
        for i in range(self.n_columns):
            if not isfinite(work[i]):
                return False
        for i in range(self.n_recipes):
            recipe = self.recipes + i
            if not transform_row(recipe, work, out, 1) or (
                    recipe.coding == INTERVALS and out[0] < 0):
                return False
            out += recipe.width
        return True

    cdef double total(self, const double* work, const double* coef) noexcept:
        cdef double total = 0
        cdef Py_ssize_t i
        for i in range(self.n_offsets):
            total += work[self.offsets[i]]
        for i in range(self.n_terms):
            total += _term(self.terms + i, work, coef)
        return total


cdef inline double _term(const Term* term, const double* work, const double* coef) noexcept:
    cdef const Member* member = term.members
    cdef Py_ssize_t _, column
    coef += term.first
    for _ in range(term.n_factors):
        column = <Py_ssize_t>work[member.place] - member.skipped
        if column < 0:
            return 0
        coef += column * member.stride
        member += 1
    if term.n_numbers == 0:
        return coef[0]
    if term.n_numbers == 1:
        return _sum_over(member, work, coef)
    return _sum_over_several(member, term.n_numbers, work, coef)


cdef inline double _sum_over(const Member* member, const double* work,
                             const double* coef) noexcept:
    cdef double total = 0
    cdef Py_ssize_t j
    for j in range(member.width):
        total += work[member.place + j] * coef[j * member.stride]
    return total


cdef double _sum_over_several(const Member* members, Py_ssize_t count, const double* work,
                              const double* coef) noexcept:
    cdef double total = 0
    cdef Py_ssize_t j
    if count == 1:
        return _sum_over(members, work, coef)
    for j in range(members.width):
        total += work[members.place + j] * _sum_over_several(members + 1, count - 1, work,
                                                             coef + j * members.stride)
    return total
