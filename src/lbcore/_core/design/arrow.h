/* The layouts that Arrow's C data and stream interfaces fix. */
#ifndef LB_ARROW_H
#define LB_ARROW_H

#include <stdint.h>

typedef struct lb_arrow_schema {
    const char *format, *name, *metadata;
    int64_t flags, n_children;
    struct lb_arrow_schema **children, *dictionary;
    void (*release)(struct lb_arrow_schema *);
    void *private_data;
} lb_arrow_schema;

typedef struct lb_arrow_array {
    int64_t length, null_count, offset, n_buffers, n_children;
    const void **buffers;
    struct lb_arrow_array **children, *dictionary;
    void (*release)(struct lb_arrow_array *);
    void *private_data;
} lb_arrow_array;

typedef struct lb_arrow_stream {
    int (*get_schema)(struct lb_arrow_stream *, lb_arrow_schema *);
    int (*get_next)(struct lb_arrow_stream *, lb_arrow_array *);
    const char *(*get_last_error)(struct lb_arrow_stream *);
    void (*release)(struct lb_arrow_stream *);
    void *private_data;
} lb_arrow_stream;

/* A string view holds up to 12 bytes itself, from `prefix` on. */
typedef struct {
    int32_t length;
    char prefix[4];
    int32_t buffer, offset;
} lb_arrow_view;

#endif
