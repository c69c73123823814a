/* ---- The console ----
 * id [TAG]            id TAG BUILD BITS KEY,KEY... IDENTITY
 * run GRAPH PERIODS   begin GRAPH PERIODS, then PRINT WORD for each sample, then
 *                     queue NUMBER SCALE SATURATIONS CHECKSUM for each queue, then
 *                     converter NUMBER SATURATIONS for each that has any, then end CRC
 * CRC is the CRC-32 of the lines from begin up to end, each closed by one line feed.
 */
#ifndef DF_LIBRARY
#ifndef DF_IDENTITY
#define DF_IDENTITY "dsp"
#endif

static uint_least32_t console_crc;

static void put(char character)
{
    int bit;
    console_crc ^= (unsigned char)character;
    for (bit = 0; bit < 8; bit++) console_crc = (console_crc >> 1) ^ (console_crc & 1 ? 0xEDB88320UL : 0);
    df_putchar(character);
}

static void put_text(const char *text)
{
    while (*text) put(*text++);
}

static void put_unsigned(uint_least64_t number, char after)
{
    char digits[20];
    int count = 0;
    do digits[count++] = (char)('0' + number % 10);
    while (number /= 10);
    while (count) put(digits[--count]);
    put(after);
}

static void put_signed(wide number, char after)
{
    if (number < 0) put('-');
    put_unsigned((uint_least64_t)(number < 0 ? -number : number), after);
}

void df_print(unsigned print, long long word)
{
    put_unsigned(print, ' ');
    put_signed(word, '\n');
}

static void console_identify(unsigned long tag)
{
    size_t index;
    put_text("id ");
    put_unsigned(tag, ' ');
    put_text(DF_BUILD " ");
    put_unsigned(DF_BITS, ' ');
    for (index = 0; index < COUNT(graphs); index++) put_unsigned(graphs[index].key, index + 1 < COUNT(graphs) ? ',' : ' ');
    put_text(DF_IDENTITY "\n");
}

static void console_run(unsigned long graph, unsigned long periods)
{
    size_t index;
    uint_least32_t crc;
    if (graph >= COUNT(graphs) || !df_open((unsigned)graph)) {
        put_text(graph < COUNT(graphs) ? "error the arena is too small\n" : "error no such graph\n");
        return;
    }
    console_crc = 0xFFFFFFFFUL;
    put_text("begin ");
    put_unsigned(graph, ' ');
    put_unsigned(periods, '\n');
    df_run(periods);
    for (index = 0; index < open_graph->queue_count; index++) {
        const QUEUE *queue = converters[open_graph->queues[index].reader]->inputs[open_graph->queues[index].input];
        put_text("queue ");
        put_unsigned(index, ' ');
        put_signed(queue->scale, ' ');
        put_unsigned(queue->saturations, ' ');
        put_unsigned((queue->written.first + (queue->written.second << 1)) & 0xFFFFFFFFFFFFFFFFULL, '\n');
    }
    for (index = 0; index < open_graph->converter_count; index++) {
        if (!converters[index]->saturations) continue;
        put_text("converter ");
        put_unsigned(index, ' ');
        put_unsigned(converters[index]->saturations, '\n');
    }
    crc = console_crc ^ 0xFFFFFFFFUL;
    put_text("end ");
    put_unsigned(crc, '\n');
    df_close();
}

/* Whether the line is this word and then at most two numbers. */
static int console_matches(const char *line, const char *word, unsigned long numbers[2])
{
    int index, digits;
    while (*word)
        if (*line++ != *word++) return 0;
    for (index = 0; index < 2; index++) {
        while (*line == ' ') line++;
        numbers[index] = 0;
        for (digits = 0; digits < 9 && *line >= '0' && *line <= '9'; digits++)
            numbers[index] = numbers[index] * 10 + (unsigned long)(*line++ - '0');
        if (*line && *line != ' ') return 0;
    }
    return !*line;
}

void df_console(void)
{
    char line[40];
    unsigned long numbers[2];
    size_t length = 0;
    int character;
    put_text("ready\n");
    while ((character = df_getchar()) >= 0) {
        if (character != '\n' && character != '\r') {
            if (length < sizeof line - 1) line[length++] = (char)character;
            continue;
        }
        line[length] = 0;
        if (console_matches(line, "id", numbers)) console_identify(numbers[0]);
        else if (console_matches(line, "run", numbers)) console_run(numbers[0], numbers[1]);
        else if (length) put_text("error the commands are: id, run GRAPH PERIODS\n");
        length = 0;
    }
}

#ifndef DF_BOARD
#include <stdio.h>

int df_getchar(void)
{
    fflush(stdout);
    return getchar();
}

void df_putchar(int character) { putchar(character); }

int main(void)
{
    df_console();
    return 0;
}
#endif
#endif
