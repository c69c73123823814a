/* ---- dds: a 24-bit phase, whose top 10 bits pick from the table ---- */
static void dds_process(void *attributes)
{
    DDS *self = attributes;
    queue_push_scaled(self->parent->outputs[0], sine[self->phase >> 14], 1);
    self->phase = (self->phase + self->step) & 0xFFFFFFUL;
}

/* ---- gain ---- */
static void gain_process(void *attributes)
{
    TABULAR *self = attributes;
    QUEUE *in = self->parent->inputs[0], *out = self->parent->outputs[0];
    queue_push(out, fract_multiply(queue_pop(in), in->scale, self->table[0], self->scale, out->scale, &out->saturations));
}

/* ---- add ---- */
static void add_process(void *attributes)
{
    PLAIN *self = attributes;
    QUEUE *a = self->parent->inputs[0], *b = self->parent->inputs[1], *out = self->parent->outputs[0];
    queue_push(out, fract_add(queue_pop(a), a->scale, queue_pop(b), b->scale, out->scale, &out->saturations));
}

/* ---- multiply ---- */
static void multiply_process(void *attributes)
{
    PLAIN *self = attributes;
    QUEUE *a = self->parent->inputs[0], *b = self->parent->inputs[1], *out = self->parent->outputs[0];
    queue_push(out, fract_multiply(queue_pop(a), a->scale, queue_pop(b), b->scale, out->scale, &out->saturations));
}

/* ---- fork: count is the number of outputs ---- */
static void fork_process(void *attributes)
{
    COUNTED *self = attributes;
    QUEUE *in = self->parent->inputs[0];
    fract word = queue_pop(in);
    size_t port;
    for (port = 0; port < self->count; port++) queue_push_scaled(self->parent->outputs[port], word, in->scale);
}

/* ---- biquad: direct form II ---- */
static void biquad_process(void *attributes)
{
    BIQUAD *self = attributes;
    QUEUE *in = self->parent->inputs[0], *out = self->parent->outputs[0];
    fract *past = self->parent->memory, state;
    int scale = self->state_scale;
    ACCUMULATOR back = {0, 0, 0}, forward = {0, 0, 0};
    wide fed_back;
    accumulate(&back, self->minus_a[0], past[0]);
    accumulate(&back, self->minus_a[1], past[1]);
    fed_back = accumulated(&back, self->a_scale, scale, scale);
    state = fract_saturate(wide_add(queue_pop(in), in->scale, fed_back, scale, scale), &self->parent->saturations);
    accumulate(&forward, self->b[0], state);
    accumulate(&forward, self->b[1], past[0]);
    accumulate(&forward, self->b[2], past[1]);
    past[1] = past[0];
    past[0] = state;
    queue_push(out, fract_saturate(accumulated(&forward, self->b_scale, scale, out->scale), &out->saturations));
}

/* ---- fir: the delay line is a ring, with the newest token at position ---- */
static void fir_process(void *attributes)
{
    TABULAR *self = attributes;
    QUEUE *in = self->parent->inputs[0], *out = self->parent->outputs[0];
    fract *line = self->parent->memory;
    const fract *tap = self->table;
    size_t at, newest = (self->position ? self->position : self->length) - 1;
    ACCUMULATOR sum = {0, 0, 0};
    self->position = newest;
    line[newest] = queue_pop(in);
    for (at = newest; at < self->length; at++) accumulate(&sum, *tap++, line[at]);
    for (at = 0; at < newest; at++) accumulate(&sum, *tap++, line[at]);
    queue_push(out, fract_saturate(accumulated(&sum, self->scale, in->scale, out->scale), &out->saturations));
}

/* ---- decimate: keeps the first of every count ---- */
static void decimate_process(void *attributes)
{
    COUNTED *self = attributes;
    QUEUE *in = self->parent->inputs[0];
    fract word = queue_pop(in);
    size_t taken;
    for (taken = 1; taken < self->count; taken++) queue_pop(in);
    queue_push_scaled(self->parent->outputs[0], word, in->scale);
}

/* ---- interpolate: follows each token with count - 1 zeros ---- */
static void interpolate_process(void *attributes)
{
    COUNTED *self = attributes;
    QUEUE *in = self->parent->inputs[0], *out = self->parent->outputs[0];
    size_t given;
    queue_push_scaled(out, queue_pop(in), in->scale);
    for (given = 1; given < self->count; given++) queue_push(out, 0);
}

/* ---- file: its samples, over and over ---- */
static void file_process(void *attributes)
{
    TABULAR *self = attributes;
    queue_push_scaled(self->parent->outputs[0], self->table[self->position], self->scale);
    if (++self->position == self->length) self->position = 0;
}

/* ---- print: count is its number among the graph's prints ---- */
static void print_process(void *attributes)
{
    COUNTED *self = attributes;
    df_print((unsigned)self->count, queue_pop(self->parent->inputs[0]));
}
