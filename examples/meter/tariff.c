#include "meter.h"

static const unsigned prices[BANDS] = {12, 17, 25, 40};

unsigned band_price(unsigned band)
{
    return prices[band];
}

unsigned share(unsigned amount, unsigned people)
{
    return amount / people;
}

unsigned average(const struct window *window)
{
    return window->total / window->length;
}
