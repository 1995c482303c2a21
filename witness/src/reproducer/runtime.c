static unsigned long witness_first; /* of the inputs that are left */

/* The first input of a channel that is left. A compiler may take those of one expression in another order. */
static struct witness_input *witness_find(int channel, witness_bits a, witness_bits b) {
  while (witness_inputs[witness_first].channel && !witness_inputs[witness_first].times) witness_first++;
  for (struct witness_input *own = witness_inputs + witness_first; own->channel; own++)
    if (own->times && own->channel == channel && own->a == a && own->b == b) return own;
  return 0;
}

static void witness_end(void) {
  fputs("witness: the inputs have run out\n", stderr);
  exit(0);
}

static witness_bits witness_take(int channel, witness_bits a, witness_bits b) {
  struct witness_input *own = witness_find(channel, a, b);
  if (!own) witness_end();
  own->times--;
  return own->value;
}

static witness_bits witness_of_double(double value) {
  union { double value; witness_bits bits; } both = {value};
  return both.bits;
}

static double witness_double(witness_bits bits) {
  union { witness_bits bits; double value; } both = {bits};
  return both.value;
}

static float witness_float(witness_bits bits) {
  union { unsigned bits; float value; } both = {(unsigned)bits};
  return both.value;
}

static void witness_store(void *base, unsigned long bit, int width, witness_bits value) {
  for (int i = 0; i < width; i++, bit++) {
    unsigned char *byte = (unsigned char *)base + bit / 8;
    *byte = (unsigned char)((*byte & ~(1u << bit % 8)) | (value >> i & 1) << bit % 8);
  }
}

static void *witness_allocate(unsigned long size, int is_written) {
  void *object = 0;
  if (posix_memalign(&object, 16, size ? size : 16)) witness_end();
  if (!size) return (char *)object + 16; /* A sanitizer gives an empty block one byte. */
  for (unsigned long i = 0; is_written && i < size; i++) ((char *)object)[i] = 0;
  return object;
}

/* Stores the next input of a cell, if it has one. */
static void witness_feed(int channel, int cell, witness_bits call, void *base) {
  if (witness_find(channel, cell, call))
    witness_store(base, witness_cells[cell].bit, witness_cells[cell].width, witness_take(channel, cell, call));
}

/* The pages of a constant or of a device must take the inputs. */
static void witness_open(void *base, unsigned long size) {
  unsigned long page = (unsigned long)sysconf(_SC_PAGESIZE), first = (unsigned long)base / page * page;
  for (; first < (unsigned long)base + size; first += page)
    if (mprotect((void *)first, page, PROT_READ | PROT_WRITE) &&
        mmap((void *)first, page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0) ==
            MAP_FAILED)
      fprintf(stderr, "witness: the page at %#lx cannot be mapped\n", first);
}

/* The compiler calls this before each load of the program, so a volatile input gets its value just in time. */
static void witness_load(const void *address, unsigned long size) {
  for (int cell = 0; witness_cells[cell].width; cell++) {
    char *base = witness_cells[cell].base ? *witness_cells[cell].base : 0;
    unsigned long first = (unsigned long)base + witness_cells[cell].bit / 8;
    unsigned long last = (unsigned long)base + (witness_cells[cell].bit + witness_cells[cell].width - 1) / 8;
    if (base && first < (unsigned long)address + size && last >= (unsigned long)address)
      witness_feed(WITNESS_READ, cell, 0, base);
  }
}

void __sanitizer_cov_load1(void *address) { witness_load(address, 1); }
void __sanitizer_cov_load2(void *address) { witness_load(address, 2); }
void __sanitizer_cov_load4(void *address) { witness_load(address, 4); }
void __sanitizer_cov_load8(void *address) { witness_load(address, 8); }
void __sanitizer_cov_load16(void *address) { witness_load(address, 16); }

long long __sextant_range_int(long long low, long long high) {
  return (long long)witness_take(WITNESS_INT, (witness_bits)low, (witness_bits)high);
}

double __sextant_range_float(double low, double high) {
  return witness_double(witness_take(WITNESS_FLOAT, witness_of_double(low), witness_of_double(high)));
}

void witness_assume(int holds) {
  if (!holds) witness_end();
}

void witness_assert(int holds, const char *file, int line) {
  if (holds) return;
  fprintf(stderr, "%s:%d: runtime error: this assertion fails\n", file, line);
  _exit(1);
}

void __sextant_tick(void) {
  if (!witness_ticks--) witness_end();
}
