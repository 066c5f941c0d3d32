#include "vector.h"

typedef double number, total;
typedef vec numbers;
#include "tiles.h"

#include "gram_loops.h"

void LB_KERNEL(wide_gram) LB_WIDE_GRAM_ARGUMENTS {
    wide_gram(count, panel, stride, width, weight, scratch, out, out_stride);
}

void LB_KERNEL(many_grams) LB_MANY_GRAMS_ARGUMENTS {
    many_grams(count, panel, stride, width, weights, weights_stride, k, out, out_stride);
}
