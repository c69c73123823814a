/* ---- Queues and converters ---- */
#ifndef DF_LIBRARY
/* Fletcher's two sums, modulo 2^64. By these the host finds the first queue that goes wrong. */
typedef struct { uint_least64_t first, second; } CHECKSUM;

static inline void checksum_add(CHECKSUM *sum, wide word)
{
    sum->first += (uint_least64_t)word;
    sum->second += sum->first;
}
#endif

/* A ring that its reader owns and its writer points to. The schedule never over- or underfills it. */
typedef struct {
    fract *start, *end, *head, *tail;
    int scale;
    unsigned long saturations;
#ifndef DF_LIBRARY
    CHECKSUM written;
#endif
} QUEUE;

typedef struct {
    void (*process)(void *attributes);
    void *attributes; /* a struct for each type of converter, whose first member is its parent */
    QUEUE **inputs, **outputs;
    fract *memory; /* a delay line, or a process's states */
    unsigned long saturations;
} CONVERTER;

static inline fract queue_pop(QUEUE *queue)
{
    fract word = *queue->head++;
    if (queue->head == queue->end) queue->head = queue->start;
    return word;
}

static inline void queue_push(QUEUE *queue, fract word)
{
    *queue->tail++ = word;
    if (queue->tail == queue->end) queue->tail = queue->start;
#ifndef DF_LIBRARY
    checksum_add(&queue->written, word);
#endif
}

static inline void queue_push_scaled(QUEUE *queue, fract word, int scale)
{
    queue_push(queue, fract_rescale(word, scale, queue->scale, &queue->saturations));
}

/* A graph's plan is constant, and so can stay in flash. */
typedef struct {
    void (*process)(void *attributes);
    const void *attributes;
    size_t attribute_bytes;
    unsigned inputs, outputs, memory_words;
    const fract *initial_memory; /* NULL for zeros */
} CONVERTER_PLAN;

typedef struct {
    unsigned writer, output, reader, input;
    int scale;
    size_t size, initial_tokens;
    const fract *initial;
} QUEUE_PLAN;

typedef struct { uint_least32_t converter, firings; } STEP;

typedef struct {
    uint_least32_t key;
    const CONVERTER_PLAN *converters;
    const QUEUE_PLAN *queues;
    const STEP *schedule;
    size_t converter_count, queue_count, step_count;
} GRAPH_PLAN;

#define COUNT(array) (sizeof(array) / sizeof(array)[0])
#define CONVERTER_UNITS(attributes, inputs, outputs, words) \
    (UNITS(sizeof(CONVERTER)) + UNITS(sizeof(attributes)) + UNITS((inputs) * sizeof(QUEUE *)) + \
     UNITS((outputs) * sizeof(QUEUE *)) + UNITS((words) * sizeof(fract)))
#define QUEUE_UNITS(size) (UNITS(sizeof(QUEUE)) + UNITS((size) * sizeof(fract)))

typedef struct { CONVERTER *parent; } PLAIN;
typedef struct { CONVERTER *parent; size_t count; } COUNTED;
typedef struct { CONVERTER *parent; const fract *table; int scale; size_t length, position; } TABULAR;
typedef struct { CONVERTER *parent; uint_least32_t phase, step; } DDS;
typedef struct { CONVERTER *parent; const fract *b, *minus_a; int b_scale, a_scale, state_scale; } BIQUAD;
