/* ---- Opening, running and closing a graph ---- */
#ifndef DF_ARENA_START
static UNIT arena[sizeof(LARGEST_GRAPH) / sizeof(UNIT)];
#define DF_ARENA_START arena
#ifndef DF_ARENA_BYTES
#define DF_ARENA_BYTES sizeof arena
#endif
typedef char arena_bytes_needs_arena_start[(DF_ARENA_BYTES) <= sizeof arena ? 1 : -1];
#endif

static const GRAPH_PLAN *open_graph;
static CONVERTER **converters;

static int converter_open(CONVERTER **slot, const CONVERTER_PLAN *plan)
{
    CONVERTER *converter = *slot = arena_take(sizeof(CONVERTER));
    size_t at;
    if (!converter) return 0;
    converter->process = plan->process;
    converter->attributes = arena_take(plan->attribute_bytes);
    converter->inputs = arena_take(plan->inputs * sizeof(QUEUE *));
    converter->outputs = arena_take(plan->outputs * sizeof(QUEUE *));
    converter->memory = arena_take(plan->memory_words * sizeof(fract));
    if (!converter->attributes || !converter->inputs || !converter->outputs || !converter->memory) return 0;
    for (at = 0; at < plan->attribute_bytes; at++)
        ((unsigned char *)converter->attributes)[at] = ((const unsigned char *)plan->attributes)[at];
    *(CONVERTER **)converter->attributes = converter;
    for (at = 0; plan->initial_memory && at < plan->memory_words; at++) converter->memory[at] = plan->initial_memory[at];
    return 1;
}

static int queue_open(const QUEUE_PLAN *plan)
{
    QUEUE *queue = converters[plan->reader]->inputs[plan->input] = arena_take(sizeof(QUEUE));
    size_t at;
    if (!queue) return 0;
    queue->start = queue->head = arena_take(plan->size * sizeof(fract));
    if (!queue->start) return 0;
    for (at = 0; at < plan->initial_tokens; at++) queue->start[at] = plan->initial[at];
    queue->end = queue->start + plan->size;
    queue->tail = queue->start + plan->initial_tokens % plan->size;
    queue->scale = plan->scale;
    converters[plan->writer]->outputs[plan->output] = queue;
    return 1;
}

static void converter_close(CONVERTER *converter, const CONVERTER_PLAN *plan)
{
    unsigned port;
    if (!converter) return;
    for (port = 0; converter->inputs && port < plan->inputs; port++) {
        if (converter->inputs[port]) arena_give(converter->inputs[port]->start);
        arena_give(converter->inputs[port]);
    }
    arena_give(converter->memory);
    arena_give(converter->outputs);
    arena_give(converter->inputs);
    arena_give(converter->attributes);
    arena_give(converter);
}

void df_close(void)
{
    size_t index;
    for (index = 0; converters && index < open_graph->converter_count; index++)
        converter_close(converters[index], &open_graph->converters[index]);
    arena_give(converters);
    converters = NULL;
}

int df_open(unsigned graph)
{
    size_t index;
    int fine;
    df_close();
    if (graph >= COUNT(graphs)) return 0;
    if (!arena_start) arena_reset((void *)(DF_ARENA_START), DF_ARENA_BYTES);
    open_graph = &graphs[graph];
    converters = arena_take(open_graph->converter_count * sizeof(CONVERTER *));
    fine = converters != NULL;
    for (index = 0; fine && index < open_graph->converter_count; index++)
        fine = converter_open(&converters[index], &open_graph->converters[index]);
    for (index = 0; fine && index < open_graph->queue_count; index++) fine = queue_open(&open_graph->queues[index]);
    if (!fine) df_close();
    return fine;
}

void df_run(unsigned long periods)
{
    const STEP *step;
    uint_least32_t firing;
    for (; converters && periods > 0; periods--)
        for (step = open_graph->schedule; step < open_graph->schedule + open_graph->step_count; step++)
            for (firing = 0; firing < step->firings; firing++)
                converters[step->converter]->process(converters[step->converter]->attributes);
}
