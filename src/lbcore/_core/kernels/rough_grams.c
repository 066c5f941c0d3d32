#include "vector.h"

typedef float number;
typedef float numbers __attribute__((vector_size(sizeof(vec))));
typedef double total;
#include "tiles.h"

#include "gram_loops.h"

void LB_KERNEL(rough_wide_gram) LB_WIDE_GRAM_ARGUMENTS {
    wide_gram(count, panel, stride, width, weight, scratch, out, out_stride);
}

void LB_KERNEL(rough_many_grams) LB_MANY_GRAMS_ARGUMENTS {
    many_grams(count, panel, stride, width, weights, weights_stride, k, out, out_stride);
}
