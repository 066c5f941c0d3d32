#include "coarse.h"

#include "reading.h"

typedef float floats __attribute__((vector_size(sizeof(vec))));
typedef uint16_t halves __attribute__((vector_size(sizeof(vec) / 2), may_alias));
typedef uint32_t words __attribute__((vector_size(sizeof(vec))));

#define FLOATS (2 * LANES)
#define PAIR (2 * FLOATS)
/* A row's largest entry, which leaves the others as much range as there is. */
#define LARGEST 0x1p15
#define STREAMS 4
/* Bytes ahead, for a prefetch all the way into the first-level cache. */
#define NEAR 384
#define TINY 1e-300
/* The pairs of rows or of vectors in the widest tile, whose sums must all stay in registers. */
#if LANES == 8 || defined(__aarch64__)
#define SPAN 2
#else
#define SPAN 1
#endif

/* Calls `function` with a last argument that the compiler knows, n <= LB_COARSE_VECTORS. */
#define WITH_COUNT(n, function, ...)          \
    switch (n) {                              \
    case 1: function(__VA_ARGS__, 1); break;  \
    case 2: function(__VA_ARGS__, 2); break;  \
    case 3: function(__VA_ARGS__, 3); break;  \
    case 4: function(__VA_ARGS__, 4); break;  \
    case 5: function(__VA_ARGS__, 5); break;  \
    default: function(__VA_ARGS__, 6);        \
    }

/* The size of the next of several nearly equal tiles. */
INLINE ptrdiff_t even_share(ptrdiff_t left) {
    const ptrdiff_t n_tiles = (left + LB_COARSE_VECTORS - 1) / LB_COARSE_VECTORS;
    return (left + n_tiles - 1) / n_tiles;
}

INLINE floats load_floats(const float *from) {
    floats v;
    memcpy(&v, from, sizeof v);
    return v;
}

INLINE void put_floats(float *to, vec v) {
    const half_vec narrow = __builtin_convertvector(v, half_vec);
    memcpy(to, &narrow, sizeof narrow);
}

#if defined(__AVX2__)
/* The dispatcher asks for these two instructions, though the compiler's flags omit them. */
INLINE floats widen(const uint16_t *from) {
    floats v;
    __asm__("vcvtph2ps %1, %0" : "=v"(v) : "m"(*(const halves *)from));
    return v;
}

INLINE void put_halves(uint16_t *to, floats v) {
    __asm__("vcvtps2ph $0, %1, %0" : "=m"(*(halves *)to) : "v"(v));
}
#else
/* The two exponents differ by 112. Halves that would be subnormal are stored as zeros. */
INLINE floats widen(const uint16_t *from) {
    const words bits = __builtin_convertvector(*(const halves *)from, words);
    return (floats)((bits & 0x8000) << 16 | (bits & 0x7fff) << 13) * 0x1p112f;
}

INLINE void put_halves(uint16_t *to, floats v) {
    const words size = ((((words)v & 0x7fffffff) + (1 << 12)) >> 13) - (112 << 10);
    const words is_normal = (words)(size - (1 << 10) < 30 << 10);
    *(halves *)to = __builtin_convertvector(((words)v >> 16 & 0x8000) | (size & is_normal), halves);
}
#endif

typedef union {
    floats whole;
    half_vec parts[2];
} split;

INLINE void coarsen_rows(const request *r, lb_coarse_rows to, float *row, int type) {
    memset(row, 0, to.pitch * sizeof *row);
    for (ptrdiff_t i = 0; i < to.count; i++) {
        const char *from = row_start(r, i, to.count), *next = row_start(r, i + 1, to.count);
        vec top = splat(1e-30);
        for (ptrdiff_t j = 0, n; (n = to.width - j) > 0; j += LANES) {
            const char *at = from + j * item_size(type);
            const vec x = n >= LANES ? read_some(at, LANES, type) : read_some(at, n, type);
            const vec v = x * load_up_to(r->scale + j, n) - load_up_to(r->shift + j, n);
            PREFETCH(next + j * item_size(type));
            top = vmax(vabs(v), top);
            put_floats(row + j, v);
        }
        const float factor = LARGEST / lane_max(top);
        to.units[i] = 1.0 / factor;
        for (ptrdiff_t j = 0; j < to.pitch; j += FLOATS)
            put_halves(to.data + i * to.pitch + j, load_floats(row + j) * factor);
    }
}

void LB_KERNEL(coarsen)(const lb_source *source, ptrdiff_t first, const ptrdiff_t *rows,
                        const double *scale, const double *shift, lb_coarse_rows to,
                        double *scratch) {
    const request r = {*source, first, rows, to.count, 0, scale, shift};
    if (source->type == LB_FLOAT64) coarsen_rows(&r, to, (float *)scratch, LB_FLOAT64);
    else coarsen_rows(&r, to, (float *)scratch, LB_FLOAT32);
}

/* n numbers, each times its unit `power` times. */
INLINE vec in_units(const double *values, const double *units, int power, ptrdiff_t n) {
    vec v = load_up_to(values, n);
    for (int k = 0; k < power; k++) v *= load(units);
    return v;
}

/* Writes `in_units` as floats of at most 1, and returns what they have been divided by. Those that
 * could change no sum become zeros, since subnormal products are slow. */
INLINE double narrow(const double *values, const double *units, int power, ptrdiff_t n, float *to) {
    vec top = splat(TINY);
    for (ptrdiff_t j = 0; j < n; j += LANES)
        top = vmax(top, vabs(in_units(values + j, units + j, power, n - j)));
    const double size = lane_max(top), factor = 1 / size;
    for (ptrdiff_t j = 0; j < n; j += LANES) {
        const vec v = in_units(values + j, units + j, power, n - j) * factor;
        put_floats(to + j, choose((mask)(vabs(v) < 1e-20), splat(0), v));
    }
    return size;
}

INLINE ptrdiff_t padded_width(lb_coarse_rows x) {
    return (x.width + PAIR - 1) / PAIR * PAIR;
}

/* Prefetches several stretches side by side, which memory delivers faster than one. */
typedef struct {
    uintptr_t start;
    size_t apart, done;
} fetcher;

INLINE void fetch(fetcher *ahead, size_t bytes) {
    for (size_t at = 0; at < bytes; at += CACHE_LINE) {
        const size_t line = (ahead->done + at) / CACHE_LINE;
        PREFETCH(ahead->start + line % STREAMS * ahead->apart + line / STREAMS * CACHE_LINE);
    }
    ahead->done += bytes;
}

/* With one vector, memory is the limit. Each of the two products fetches half of the next block. */
INLINE fetcher next_half(lb_coarse_rows x, int half) {
    const size_t bytes = x.count * x.pitch * sizeof *x.data;
    return (fetcher){(uintptr_t)x.data + bytes, bytes / STREAMS, half * bytes / 2};
}

INLINE double float_sum(floats v) {
    const split s = {v};
    return lane_sum(__builtin_convertvector(s.parts[0] + s.parts[1], vec));
}

INLINE double narrow_coefficients(lb_coarse_rows x, const double *coef, float *to) {
    memset(to + x.width, 0, (x.pitch - x.width) * sizeof *to);
    return narrow(coef, x.units, 0, x.width, to);
}

INLINE void multiply(lb_coarse_rows x, const float *coef, const double *sizes, double *out,
                     ptrdiff_t out_stride, int k) {
    const int n_rows = k <= 3 ? 4 : 2 * SPAN;
    fetcher ahead = next_half(x, 0);
    for (ptrdiff_t i = 0; i < x.count; i += n_rows) {
        const uint16_t *rows = x.data + i * x.pitch;
        floats sum[LB_COARSE_VECTORS][4];
        UNROLL for (int c = 0; c < k; c++)
            UNROLL for (int r = 0; r < n_rows; r++) sum[c][r] = (floats){0};
        for (ptrdiff_t j = 0; j < x.width; j += PAIR) {
            if (k == 1) fetch(&ahead, n_rows * sizeof(halves));
            UNROLL for (int half = 0; half < 2; half++) {
                floats v[4];
                UNROLL for (int r = 0; r < n_rows; r++)
                    v[r] = widen(rows + r * x.pitch + j + half * FLOATS);
                UNROLL for (int c = 0; c < k; c++) {
                    floats factor = load_floats(coef + c * x.pitch + j + half * FLOATS);
                    KEEP_IN_REGISTER(factor);
                    UNROLL for (int r = 0; r < n_rows; r++) sum[c][r] += v[r] * factor;
                }
            }
        }
        UNROLL for (int c = 0; c < k; c++)
            UNROLL for (int r = 0; r < n_rows; r++)
                out[c * out_stride + i + r] = sizes[c] * x.units[i + r] * float_sum(sum[c][r]);
    }
}

void LB_KERNEL(coarse_product)(lb_coarse_rows x, const double *coef, ptrdiff_t coef_stride,
                               ptrdiff_t k, double *out, ptrdiff_t out_stride, double *scratch) {
    float *narrowed = (float *)scratch;
    double sizes[LB_COARSE_VECTORS];
    for (ptrdiff_t done = 0, n; done < k; done += n) {
        n = even_share(k - done);
        for (ptrdiff_t c = 0; c < n; c++)
            sizes[c] = narrow_coefficients(x, coef + (done + c) * coef_stride,
                                           narrowed + c * x.pitch);
        WITH_COUNT(n, multiply, x, narrowed, sizes, out + done * out_stride, out_stride)
    }
}

/* Adds up to `left` numbers. */
INLINE void add_floats(double *to, floats v, double size, ptrdiff_t left) {
    const split s = {v};
    if (left >= FLOATS)
        UNROLL for (int half = 0; half < 2; half++, to += LANES)
            store(to, load(to) + size * __builtin_convertvector(s.parts[half], vec));
    else for (ptrdiff_t j = 0; j < left; j++) to[j] += size * v[j];
}

typedef struct {
    const float *vectors;
    const double *sizes;
    double *sums;
    ptrdiff_t sums_stride;
    int squares;
} summation;

/* Takes `span` pairs of vectors, from column j on. */
INLINE void add_strip(lb_coarse_rows x, summation s, ptrdiff_t j, int span, int k) {
    fetcher ahead = next_half(x, 1);
    floats sum[LB_COARSE_VECTORS][8];
    ahead.done += j * x.count;
    UNROLL for (int c = 0; c < k; c++)
        UNROLL for (int t = 0; t < 2 * span; t++) sum[c][t] = (floats){0};
    for (ptrdiff_t i = 0; i < x.count; i++) {
        floats v[8];
        if (k == 1) fetch(&ahead, span * sizeof(halves));
        UNROLL for (int t = 0; t < 2 * span; t++) {
            v[t] = widen(x.data + i * x.pitch + j + t * FLOATS);
            if (s.squares) v[t] *= v[t];
        }
        UNROLL for (int c = 0; c < k; c++)
            UNROLL for (int t = 0; t < 2 * span; t++)
                sum[c][t] += v[t] * s.vectors[c * x.count + i];
    }
    UNROLL for (int c = 0; c < k; c++)
        UNROLL for (int t = 0; t < 2 * span; t++)
            add_floats(s.sums + c * s.sums_stride + j + t * FLOATS, sum[c][t], s.sizes[c],
                       x.width - j - t * FLOATS);
}

INLINE void accumulate(lb_coarse_rows x, summation s, int k) {
    const int span = k == 1 ? 4 : k <= 3 ? 2 : SPAN;
    ptrdiff_t j = 0;
    for (; j + span * PAIR <= padded_width(x); j += span * PAIR)
        add_strip(x, s, j, span, k);
    for (; span > 1 && j < x.width; j += PAIR) add_strip(x, s, j, 1, k);
}

void LB_KERNEL(coarse_accumulate)(lb_coarse_rows x, const double *vectors, ptrdiff_t stride,
                                  ptrdiff_t k, double *sums, ptrdiff_t sums_stride,
                                  double *scratch) {
    float *narrowed = (float *)scratch;
    double sizes[LB_COARSE_VECTORS];
    for (ptrdiff_t done = 0, n; done < k; done += n) {
        const summation s = {narrowed, sizes, sums + done * sums_stride, sums_stride, 0};
        n = even_share(k - done);
        for (ptrdiff_t c = 0; c < n; c++)
            sizes[c] = narrow(vectors + (done + c) * stride, x.units, 1, x.count,
                              narrowed + c * x.count);
        WITH_COUNT(n, accumulate, x, s)
    }
}

/* Takes a row from each of several equal stretches of a block, so that each is a stream. */
void LB_KERNEL(coarse_accumulate_and_go_on)(lb_coarse_rows x, const double *vector, double *sums,
                                            const double *coef, double *out, double *scratch) {
    float *factors = (float *)scratch, *totals = factors + x.pitch, *weights = totals + x.pitch;
    const double coef_size = narrow_coefficients(x, coef, factors);
    const double size = narrow(vector, x.units, 1, x.count, weights);
    const ptrdiff_t stretch = x.count / STREAMS, apart = stretch * x.pitch;
    memset(totals, 0, x.pitch * sizeof *totals);
    for (ptrdiff_t i = 0; i < stretch; i++) {
        const uint16_t *row = x.data + i * x.pitch, *next = row + x.count * x.pitch;
        floats weight[STREAMS], sum[STREAMS];
        UNROLL for (int k = 0; k < STREAMS; k++)
            sum[k] = (floats){0}, weight[k] = weights[k * stretch + i] - sum[k];
        for (ptrdiff_t line = 0; line < x.width; line += LB_COARSE_GROUP) {
            UNROLL for (int k = 0; k < STREAMS; k++)
                __builtin_prefetch((const void *)((uintptr_t)(next + k * apart + line) + NEAR));
            UNROLL for (int part = 0; part < LB_COARSE_GROUP / FLOATS; part++) {
                const ptrdiff_t j = line + part * FLOATS;
                floats total = load_floats(totals + j);
                UNROLL for (int k = 0; k < STREAMS; k++) {
                    sum[k] += widen(next + k * apart + j) * load_floats(factors + j);
                    total += widen(row + k * apart + j) * weight[k];
                }
                memcpy(totals + j, &total, sizeof total);
            }
        }
        UNROLL for (int k = 0; k < STREAMS; k++)
            out[k * stretch + i] =
                coef_size * x.units[x.count + k * stretch + i] * float_sum(sum[k]);
    }
    for (ptrdiff_t j = 0; j < x.width; j += FLOATS)
        add_floats(sums + j, load_floats(totals + j), size, x.width - j);
}

void LB_KERNEL(coarse_squares)(lb_coarse_rows x, const double *weight, double *sums,
                               double *scratch) {
    const double size = narrow(weight, x.units, 2, x.count, (float *)scratch);
    accumulate(x, (summation){(float *)scratch, &size, sums, 0, 1}, 1);
}
