enum { BANDS = 4 };

struct window {
    unsigned length;
    unsigned total;
};

unsigned band_price(unsigned band);
unsigned share(unsigned amount, unsigned people);
unsigned average(const struct window *window);
