/* Memory that lives as long as a call, and the caller's chance to stop it. */

typedef struct {
    void *latest; /* each allocation begins with the address of the one before */
    const hawkes_watch *watch;
    double work; /* since the caller was last asked */
    int status;
} arena;

/* Returns zeroed memory that is aligned for any vector. Without any, sets the status. */
static void *claim(arena *a, size_t count, size_t size) {
    char *const allocation = count <= (SIZE_MAX - 128) / size ? calloc(count * size + 128, 1) : NULL;
    if (!allocation) {
        a->status = HAWKES_NO_MEMORY;
        return NULL;
    }
    memcpy(allocation, &a->latest, sizeof a->latest);
    a->latest = allocation;
    return allocation + 128 - (uintptr_t)allocation % 64;
}

#define CLAIM(a, count, type) ((type *)claim(a, (size_t)(count), sizeof(type)))

static int release(arena *a) {
    while (a->latest) {
        void *const allocation = a->latest;
        memcpy(&a->latest, allocation, sizeof a->latest);
        free(allocation);
    }
    return a->status;
}

/* Counts multiplications, and asks the caller about every hundredth of a second. Returns the status. */
INLINE int spend(arena *a, double work) {
    if ((a->work += work) > 1e8) {
        a->work = 0;
        if (a->watch->interrupted && a->watch->interrupted(a->watch->context)) a->status = HAWKES_INTERRUPTED;
    }
    return a->status;
}
