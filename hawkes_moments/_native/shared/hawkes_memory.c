/* Workspaces, kept from one call for the next.
 *
 * Some allocators map and unmap a block of this size each time, which would cost more than a
 * small batch. No lock is taken, so a fork at any moment is safe. */
#include <stdint.h>
#include <stdlib.h>

#include "hawkes_base.h"

enum { LINE = 64, SHELF_BITS = 6 };

/* What stands before the memory that is lent. */
typedef struct {
    void *allocation;
    size_t size;
} label;

#if defined(HAWKES_VECTORS)
/* A shelf holds two blocks, as a batch may borrow again for its hard points. */
static struct {
    label *blocks[2];
    char own_cache_line[2 * LINE - 2 * sizeof(label *)];
} shelves[1 << SHELF_BITS];

/* The address of its stack tells one thread from another. */
static label **own_shelf(void) {
    char here;
    const uint64_t stack = (uint64_t)(uintptr_t)&here >> 17;
    return shelves[stack * UINT64_C(0x9e3779b97f4a7c15) >> (64 - SHELF_BITS)].blocks;
}

static label *exchange(label **place, label *block) {
    return __atomic_exchange_n(place, block, __ATOMIC_ACQ_REL);
}
#else
/* ISO C need not have atomic operations, so nothing is kept. */
static label **own_shelf(void) {
    static label *empty[2];
    return empty;
}

static label *exchange(label **place, label *block) { return (void)place, block; }
#endif

void *hawkes_borrow(size_t size) {
    label **const shelf = own_shelf();
    label *block = exchange(shelf, NULL);
    if (!block) block = exchange(shelf + 1, NULL);
    if (block && block->size >= size) return block + 1;
    if (block) free(block->allocation);
    char *const allocation = malloc(size + 2 * LINE);
    if (!allocation) return NULL;
    block = (label *)(allocation + 2 * LINE - (uintptr_t)allocation % LINE) - 1;
    *block = (label){allocation, size};
    return block + 1;
}

void hawkes_give_back(void *memory) {
    label **const shelf = own_shelf();
    label *displaced = exchange(shelf, (label *)memory - 1);
    if (displaced) displaced = exchange(shelf + 1, displaced);
    if (displaced) free(displaced->allocation);
}
