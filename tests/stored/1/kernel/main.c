#define USES_IDLE 1

void os_spawn(void (*)(void *), void *, int), os_run(void), os_lock(int *), os_unlock(int *);
static int lock;

static void once(void *argument) { os_lock(argument); }

void idle(void) {
  os_lock(&lock);
  os_unlock(&lock);
}

int main(void) {
  os_spawn(once, &lock, 1);
  os_run();
}
