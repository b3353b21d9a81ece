int sensor(void);

int share(int total, int parts) {
    if (total < 0 || parts < 0)
        return sensor();
    return total / parts;
}
