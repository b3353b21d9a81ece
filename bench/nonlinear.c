/* Non-linear routines of the kinds that real code has, over the full range of their types.
   A routine whose name starts with `bad_` has a fault. In the others no check can fail. */
#include <assert.h>
#include <limits.h>
#include <stdint.h>

#define GIVEN(condition) \
    if (!(condition)) return

/* Flattened indices */

void index_2d(int i, int j, int rows, int columns) {
    GIVEN(0 <= i && i < rows && 0 <= j && j < columns && (long)rows * columns <= INT_MAX);
    assert(i * columns + j < rows * columns);
}

void index_2d_long(long i, long j, long rows, long columns) {
    GIVEN(0 <= i && i < rows && 0 <= j && j < columns && rows <= LONG_MAX / columns);
    assert(i * columns + j < rows * columns);
}

void index_3d(long i, long j, long k, long a, long b, long c) {
    GIVEN(0 <= i && i < a && 0 <= j && j < b && 0 <= k && k < c);
    GIVEN(a <= 1 << 20 && b <= 1 << 20 && c <= 1 << 20);
    assert((i * b + j) * c + k < a * b * c);
}

void index_is_injective(int i, int j, int k, int l, int n) {
    GIVEN(0 <= i && 0 <= k && 0 <= j && j < n && 0 <= l && l < n);
    if ((long)i * n + j == (long)k * n + l) assert(i == k && j == l);
}

void index_round_trip(int i, int j, int n) {
    GIVEN(0 <= i && 0 <= j && j < n);
    long flat = (long)i * n + j;
    assert(flat / n == i && flat % n == j);
}

void index_with_stride(uint32_t x, uint32_t y, uint32_t width, uint32_t height, uint32_t stride) {
    GIVEN(x < width && y < height && width <= stride);
    assert((uint64_t)y * stride + x < (uint64_t)height * stride);
}

void index_triangular(int i, int j, int n) {
    GIVEN(0 <= j && j <= i && i < n);
    assert((long)i * (i + 1L) / 2 + j < (long)n * (n + 1L) / 2);
}

void row_of_index(long flat, long rows, long columns) {
    GIVEN(rows > 0 && columns > 0 && rows <= LONG_MAX / columns && 0 <= flat && flat < rows * columns);
    assert(flat / columns < rows);
}

void bad_index_transposed(int i, int j, int rows, int columns) {
    GIVEN(0 <= i && i < rows && 0 <= j && j < columns);
    assert((long)i * rows + j < (long)rows * columns);
}

/* Division */

void ceiling_covers(long n, long block) {
    GIVEN(n >= 0 && block > 0 && n <= LONG_MAX - block);
    long blocks = (n + block - 1) / block;
    assert(blocks * block >= n && (blocks - 1) * block < n);
}

void ceiling_two_ways(uint32_t n, uint32_t block) {
    GIVEN(block > 0);
    assert(n / block + (n % block != 0) == ((uint64_t)n + block - 1) / block);
}

void round_up_to_multiple(uint64_t size, uint64_t unit) {
    GIVEN(unit > 0 && size <= UINT64_MAX - unit);
    uint64_t rounded = (size + unit - 1) / unit * unit;
    assert(rounded >= size && rounded - size < unit);
}

void quotient_and_remainder(long a, long b) {
    GIVEN(b != 0 && !(a == LONG_MIN && b == -1));
    assert(a / b * b + a % b == a);
}

void division_is_monotone(uint64_t a, uint64_t b, uint64_t d) {
    GIVEN(d > 0 && a <= b);
    assert(a / d <= b / d);
}

void multiply_then_divide(int a, int b) {
    GIVEN(b != 0);
    assert((long)a * b / b == a);
}

void allocation_size_guard(uint64_t count, uint64_t size) {
    GIVEN(size > 0 && count <= UINT64_MAX / size);
    assert(count * size / size == count);
}

void chunk_is_inside(long n, long workers, long id) {
    GIVEN(n >= 0 && 0 <= id && id < workers);
    long chunk = n / workers;
    assert(id * chunk + chunk <= n);
}

void ring_buffer_step(uint32_t head, uint32_t size) {
    GIVEN(head < size);
    assert((head + 1) % size == (head + 1 == size ? 0 : head + 1));
}

void seconds_to_clock(long t) {
    GIVEN(t >= 0);
    assert(t / 3600 * 3600 + t / 60 % 60 * 60 + t % 60 == t);
}

void bad_ceiling_wraps(uint32_t n, uint32_t block) {
    GIVEN(block > 0);
    assert((uint64_t)((n + block - 1) / block) * block >= n);
}

/* Areas */

void area_is_monotone(int w, int h, int big_w, int big_h) {
    GIVEN(0 <= w && w <= big_w && 0 <= h && h <= big_h);
    assert((long)w * h <= (long)big_w * big_h);
}

void area_splits(uint64_t a, uint64_t b, uint64_t h) { assert((a + b) * h == a * h + b * h); }

void area_of_frame(int w, int h, int t) {
    GIVEN(t >= 0 && 2L * t <= w && 2L * t <= h);
    assert((long)w * h - (w - 2L * t) * (h - 2L * t) == 2L * t * (w + (long)h - 2L * t));
}

void square_beats_rectangle(int a, int b) {
    GIVEN(a > INT_MIN && b > INT_MIN);
    assert((long)a * a + (long)b * b >= 2L * a * b);
}

void distance_is_not_negative(int x0, int y0, int x1, int y1) {
    __int128 dx = (long)x1 - x0, dy = (long)y1 - y0;
    assert(dx * dx + dy * dy >= 0);
}

void bad_area_overflows(int w, int h) {
    GIVEN(0 < w && w <= 65536 && 0 < h && h <= 32768);
    assert(w * h > 0);
}

/* Averages */

void weighted_average(int a, int b, uint16_t wa, uint16_t wb) {
    GIVEN(a <= b && wa + wb > 0);
    long mean = ((long)a * wa + (long)b * wb) / (wa + wb);
    assert(a <= mean && mean <= b);
}

void mean_is_bounded(long sum, int count, int most) {
    GIVEN(count > 0 && 0 <= sum && sum <= (long)count * most);
    assert(sum / count <= most);
}

void running_mean(int mean, int sample, int count) {
    GIVEN(count > 0 && mean <= sample);
    long next = mean + ((long)sample - mean) / count;
    assert(mean <= next && next <= sample);
}

void interpolation(int from, int to, int step, int steps) {
    GIVEN(from <= to && 0 <= step && step <= steps && steps > 0);
    long value = from + ((long)to - from) * step / steps;
    assert(from <= value && value <= to);
}

/* Fixed-point scaling */

void percentage(uint32_t done, uint32_t total) {
    GIVEN(total > 0 && done <= total);
    assert((uint64_t)done * 100 / total <= 100);
}

void scale_to_range(uint32_t random, uint32_t n) {
    GIVEN(n > 0);
    assert((uint64_t)random * n >> 32 < n);
}

void q16_gain(int32_t sample, int32_t gain) {
    GIVEN(sample >= 0 && 0 <= gain && gain <= 1 << 16);
    assert((int64_t)sample * gain >> 16 <= sample);
}

void resample_position(uint32_t x, uint32_t to, uint32_t from) {
    GIVEN(x < to && from > 0);
    assert((uint64_t)x * from / to < from);
}

void ticks_to_nanoseconds(uint64_t ticks, uint32_t rate) {
    GIVEN(rate > 0);
    assert(ticks % rate * 1000000000 / rate < 1000000000);
}

void bad_scaling_loses_precision(uint32_t value, uint32_t up, uint32_t down) {
    GIVEN(down > 1000 && up > down && value > down);
    assert((uint64_t)(value / down) * up + up / 2 >= (uint64_t)value * up / down);
}
