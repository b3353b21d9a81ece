// Allocation.

void *malloc(size_t bytes) { return __symeval_allocate(bytes, 0); }

void free(void *block) { __symeval_free(block); }

void *calloc(size_t count, size_t size) {
    size_t bytes;
    if (!__builtin_mul_overflow(count, size, &bytes)) return __symeval_allocate(bytes, 1);
    errno = ENOMEM;
    return 0;
}

void *realloc(void *block, size_t bytes) {
    if (!block) return __symeval_allocate(bytes, 0);
    size_t old = __symeval_heap_size(block);
    void *moved = 0;
    if (bytes) {
        moved = __symeval_allocate(bytes, 0);
        if (!moved) return 0;
        memcpy(moved, block, old < bytes ? old : bytes);
    }
    __symeval_free(block);
    return moved;
}

void *reallocarray(void *block, size_t count, size_t size) {
    size_t bytes;
    if (!__builtin_mul_overflow(count, size, &bytes)) return realloc(block, bytes);
    errno = ENOMEM;
    return 0;
}

size_t malloc_usable_size(void *block) {
    __symeval_assumption("`malloc_usable_size` gives the size that was asked for");
    return block ? __symeval_heap_size(block) : 0;
}

void *aligned_alloc(size_t alignment, size_t bytes) {
    if (alignment > 16) __symeval_unsupported("allocation with an alignment above 16 bytes");
    return __symeval_allocate(bytes, 0);
}

void *memalign(size_t alignment, size_t bytes) { return aligned_alloc(alignment, bytes); }

int posix_memalign(void **block, size_t alignment, size_t bytes) {
    if ((alignment < sizeof(void *)) | ((alignment & (alignment - 1)) != 0)) return EINVAL;
    void *made = aligned_alloc(alignment, bytes);
    if (!made) return ENOMEM;
    *block = made;
    return 0;
}
