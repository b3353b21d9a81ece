static const unsigned gains[SLOTS] = {1, 2, 4, 8};
