int table[] = {1, 2, 3}, common;
static int private = 10;
struct result { int a, b; };

struct result make(int a, int b) { return (struct result){a, b}; }
int from_other(void) { return common + private++; }
int second_name(void) __attribute__((alias("from_other")));
int either(void) { return 4; }
int overridden(void) { return 100; }
