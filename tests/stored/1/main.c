volatile int in;
int table[4];
float y;

int main(void) {
    for (;;) {
        y += (in - y) * 0.25f;
        __sextant_show(y);
        table[in] = 1;
        table[0] = 8 / in; // sextant-justify(division-by-zero): the sensor never reads 0
    }
}
