/* What tests and reproducers use. It includes nothing, since the code under test may have its own headers. */
#ifndef NULL
#define NULL ((void *)0)
#endif
#ifndef NAN
#define NAN __builtin_nanf("")
#endif
#ifndef INFINITY
#define INFINITY __builtin_inff()
#endif
#ifndef CMPLX
#define CMPLX(re, im) __builtin_complex(re, im)
#endif

/* Heap objects of exactly `size` bytes, `skew` bytes past an alignment. */
void *symeval_object(__SIZE_TYPE__ size, __SIZE_TYPE__ skew);
void *symeval_copy(const void *bytes, __SIZE_TYPE__ size, __SIZE_TYPE__ skew);
void symeval_put(const volatile void *object, __SIZE_TYPE__ offset, const void *bytes, __SIZE_TYPE__ size);
void symeval_stdin(const void *bytes, __SIZE_TYPE__ size);

/* What a stand-in returns from its next calls, and does to `errno` or through an argument in one. Both count from 0. */
void symeval_will_return(const char *routine, long double number);
void symeval_will_return_integer(const char *routine, long long number);
void symeval_will_return_pointer(const char *routine, const void *pointer);
void symeval_will_return_argument(const char *routine, int argument);
void symeval_will_set_errno(const char *routine, int call, int code);
void symeval_will_write(const char *routine, int call, int argument, __SIZE_TYPE__ offset, const void *bytes,
                        __SIZE_TYPE__ size);
/* Shows a sanitizer that the routine uses `size` bytes of an argument, or a string if that is 0. */
void symeval_will_use(const char *routine, int call, int argument, __SIZE_TYPE__ size);

/* Makes an allocation by the code under test return null. They count from 0. */
void symeval_fail_allocation(int number);

void symeval_add_test(const char *name, void (*test)(void));
void symeval_expect(int holds, const char *text);
void symeval_expect_exit(int status);
int symeval_same(const volatile void *found, const char *wanted, __SIZE_TYPE__ size);

#define TEST(name)                                                                                    \
    void test_##name(void);                                                                           \
    __attribute__((constructor)) static void add_##name(void) { symeval_add_test(#name, test_##name); } \
    void test_##name(void)
#define EXPECT(condition) symeval_expect((condition) != 0, #condition)
#define EXPECT_BYTES(found, wanted, size) symeval_expect(symeval_same(found, wanted, size), #found " holds " #wanted)
#define EXPECT_EXIT(status) symeval_expect_exit((status) & 255)
#define EXPECT_ABORT() symeval_expect_exit(-1)
