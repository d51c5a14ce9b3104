/* Google Benchmark for C: its flags, repetitions and reports, around plain functions. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

struct bench_case {
    const char *name;
    const void *argument;
    /* Before each repetition, not timed. */
    void (*prepare)(const void *argument);
    /* Timed: one iteration. */
    void (*step)(void);
    /* After each repetition, not timed: the packets that its steps dealt with. */
    uint64_t (*packets)(void);
};

/* Returns the exit status. */
int bench_main(int argc, char **argv, const struct bench_case *cases, size_t count);

#ifdef __cplusplus
}
#endif
