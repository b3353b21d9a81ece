#include <limits.h>

int add_unsafe(int a, int b) { return a + b; } //~ overflow
long add_safe(int a, int b) { return (long)a + b; }
unsigned wraps(unsigned a, unsigned b) { return a * b - 1; }

int negate_unsafe(int a) { return -a; } //~ overflow
int negate_safe(int a) { return a == INT_MIN ? 0 : -a; }

int square_unsafe(unsigned short a) { return a * a; } //~ overflow
int square_safe(short a) { return a * a; }

int divide_unsafe(int a, int b) { return a / b; } //~ division-by-zero overflow
int divide_safe(int a, int b) { return b > 0 ? a / b : 0; }
int remainder_unsafe(int a, int b) { return b ? a % b : 0; } //~ overflow

unsigned shift_unsafe(unsigned a, int n) { return n <= 32 && n >= 0 ? a << n : 0; } //~ shift
unsigned shift_safe(unsigned a, int n) { return a << (n & 31); }
unsigned wide_amount_unsafe(unsigned a, long n) { return (n & 0xffffffff) < 32 ? a >> n : 0; } //~ shift
int into_sign_unsafe(unsigned char a) { return a << 24; } //~ shift
int into_sign_safe(unsigned char a) { return a << 23; }

__int128 wide_unsafe(__int128 a) { return a + 1; } //~ overflow
__int128 wide_safe(long a) { return (__int128)a + 1; }
