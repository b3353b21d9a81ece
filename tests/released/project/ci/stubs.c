unsigned channel(void) { return 3; }
