int divisor = 1;
const int fixed = 2;
_Bool flag;
struct { int *cell; } holder;

unsigned variable(unsigned x) { return x / divisor; } //~ division-by-zero
unsigned constant(unsigned x) { return x / fixed; }
unsigned after_setting(unsigned x) { divisor = 3; return x / divisor; }
int truth_value(void) { static const int two[2] = {4, 5}; return two[flag]; }
unsigned behind_pointer(void) { return 1u / *holder.cell; } //~ division-by-zero
int counter(void) { static int calls; return ++calls; } //~ overflow
