// Prints each expression beside its value, so that a difference from gcc's build names itself.
#include <stdio.h>

#define SHOW(...) printf("%d: %s = %lld\n", __LINE__, #__VA_ARGS__, (long long)(__VA_ARGS__))
#define SHOW_FLOAT(...) printf("%d: %s = %La\n", __LINE__, #__VA_ARGS__, (long double)(__VA_ARGS__))
#define SHOW_TEXT(...) printf("%d: %s = [%s]\n", __LINE__, #__VA_ARGS__, (__VA_ARGS__))

static inline void show_bytes(int line, const void *bytes, unsigned long count) {
    printf("%d:", line);
    for (unsigned long i = 0; i < count; i++) printf(" %02x", ((const unsigned char *)bytes)[i]);
    printf("\n");
}

#define SHOW_BYTES(object) show_bytes(__LINE__, &(object), sizeof(object))
