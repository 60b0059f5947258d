/* Carve the caller's memory. The code that assigns it also measures it, when it runs on an arena without a base. */
#ifndef STOPLINE_ARENA_H
#define STOPLINE_ARENA_H

#include <stddef.h>
#include <stdint.h>

#define ARENA_ALIGNMENT 64

typedef struct {
    char *base;
    size_t used;
} arena;

static inline arena arena_at(void *memory)
{
    const size_t skipped = -(uintptr_t)memory % ARENA_ALIGNMENT;
    return (arena){memory ? (char *)memory + skipped : NULL, 0};
}

/* What to ask of a caller whose memory may not be aligned. */
static inline size_t arena_bytes(const arena *memory)
{
    return memory->used + ARENA_ALIGNMENT;
}

static inline void *arena_take(arena *memory, size_t count, size_t size)
{
    void *taken = memory->base ? memory->base + memory->used : NULL;
    memory->used += (count * size + ARENA_ALIGNMENT - 1) / ARENA_ALIGNMENT * ARENA_ALIGNMENT;
    return taken;
}

static inline double *arena_doubles(arena *memory, size_t count)
{
    return arena_take(memory, count, sizeof(double));
}

#endif
