#include <stdio.h>

#include "meter.h"

/* Reads a household's size and its band, one digit each. */
int main(void)
{
    unsigned people = getchar() - '0';
    unsigned band = getchar() - '0';
    if (people < 1 || people > 9 || band > BANDS)
        return 1;
    unsigned units = share(360, people);
    printf("%u\n", units * band_price(band));
    return 0;
}
