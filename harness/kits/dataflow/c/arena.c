/* ---- The arena: all memory comes from here, and only while a graph is being opened ---- */
#define DF_FIRST_FIT 1
#define DF_BEST_FIT 2
#define DF_WORST_FIT 3
#if DF_FIT != DF_FIRST_FIT && DF_FIT != DF_BEST_FIT && DF_FIT != DF_WORST_FIT
#error "DF_FIT must be DF_FIRST_FIT, DF_BEST_FIT or DF_WORST_FIT"
#endif

/* Each block begins with a header, which `units` includes. */
typedef union {
    struct { uint_least32_t units, used; } header;
    int_least64_t number;
    void *pointer;
    void (*function)(void);
} UNIT;

#define UNITS(bytes) (1 + ((bytes) + sizeof(UNIT) - 1) / sizeof(UNIT))

static UNIT *arena_start, *arena_end;

static void arena_reset(void *start, size_t bytes)
{
    arena_start = start;
    arena_end = arena_start + bytes / sizeof(UNIT);
    if (arena_start == arena_end) return;
    arena_start->header.units = (uint_least32_t)(arena_end - arena_start);
    arena_start->header.used = 0;
}

static int arena_prefers(const UNIT *block, const UNIT *chosen)
{
    if (DF_FIT == DF_BEST_FIT) return block->header.units < chosen->header.units;
    return DF_FIT == DF_WORST_FIT && block->header.units > chosen->header.units;
}

/* Zeroed memory, or NULL. */
static void *arena_take(size_t bytes)
{
    uint_least32_t units = (uint_least32_t)UNITS(bytes);
    UNIT *block, *chosen = NULL;
    for (block = arena_start; block < arena_end; block += block->header.units)
        if (!block->header.used && block->header.units >= units && (!chosen || arena_prefers(block, chosen))) chosen = block;
    if (!chosen) return NULL;
    if (chosen->header.units > units) {
        chosen[units].header.units = chosen->header.units - units;
        chosen[units].header.used = 0;
    }
    chosen->header.units = units;
    chosen->header.used = 1;
    while (bytes) ((unsigned char *)(chosen + 1))[--bytes] = 0;
    return chosen + 1;
}

/* Frees a block, and joins it to its free neighbours. */
static void arena_give(void *memory)
{
    UNIT *freed, *block, *next;
    if (!memory) return;
    freed = (UNIT *)memory - 1;
    freed->header.used = 0;
    for (block = arena_start; block <= freed; block += block->header.units)
        while (!block->header.used && (next = block + block->header.units) < arena_end && !next->header.used)
            block->header.units += next->header.units;
}
