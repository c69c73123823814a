/* A fixed-point dataflow radio in C99, written by `radiorack dataflow emit-c`.
 * Converters and queues are numbered as `radiorack dataflow schedule` lists them.
 *
 * As it stands this is a program with its console on standard input and output:
 *     cc -std=c99 -O2 radio.c -o radio && echo "run 0 10" | ./radio
 *
 * -DDF_BOARD       no main and no stdio: supply df_getchar and df_putchar, and call df_console
 * -DDF_LIBRARY     no console either: supply df_print, and call df_open, df_run and df_close
 * -DDF_FIT=...     DF_FIRST_FIT, DF_BEST_FIT or DF_WORST_FIT
 * -DDF_ARENA_START=... -DDF_ARENA_BYTES=...   memory of your choice, in place of a static array
 * -DDF_IDENTITY='"..."'                       what the console calls this board
 */
#include <stddef.h>
#include <stdint.h>

int df_open(unsigned graph); /* 0 if there is no such graph, or too little memory */
void df_run(unsigned long periods);
void df_close(void);
void df_print(unsigned print, long long word);
void df_console(void);
int df_getchar(void); /* waits for a character; a negative value ends the console */
void df_putchar(int character);
