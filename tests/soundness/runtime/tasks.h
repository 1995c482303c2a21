/* One vocabulary for tasks. Under Sextant it is the calls of the kernel that the program names, and natively those of
 * `tasks.c`. The program defines POSIX, FREERTOS, CORTEX_M or AVR first. */
#ifndef TASKS_H
#define TASKS_H

#include "campaign.h"

enum { NO_WAIT, SOME_TICKS, FOREVER };
typedef struct { int first, second, *data; } Message;

#if !defined(__SEXTANT__)
typedef struct object *Lock, *Queue, *Thread;
Lock run_new(int is_mutex, int tokens);
int run_take(Lock, int patience), run_receive(Queue, Message *, int patience);
void run_give(Lock), run_send(Queue, const Message *), run_wait(Lock), run_join(Thread), run_delay(void);
void run_spawn(Thread *, void *(*)(void *), void *, int priority), run_start(void), run_set_priority(int);
void run_critical(int), run_lock_scheduler(int), run_mask(int), run_level(int), run_raise(int), run_enable(int, int);
void run_priority(int, int), run_grouping(int), updating(void);
int run_get_level(void), *new_int(void);
#define TASK(name) void *name(void *argument)
#define END return 0
#define new_mutex(lock) lock = run_new(1, 1)
#define new_semaphore(lock, tokens) lock = run_new(0, tokens)
#define new_queue(queue) queue = run_new(0, 0)
#define take run_take
#define give run_give
#define take_token run_take
#define give_token run_give
#define wait_on run_wait
#define send run_send
#define send_in_handler run_send
#define receive run_receive
#define spawn run_spawn
#define join run_join
#define delay run_delay
#define start run_start
#define set_priority run_set_priority
#define enter() run_critical(1)
#define leave() run_critical(-1)
#define suspend_all() run_lock_scheduler(1)
#define resume_all() run_lock_scheduler(-1)
#define mask() run_mask(1)
#define unmask() run_mask(0)
#define get_level run_get_level
#define set_level run_level
#define raise_level run_raise
#define enable(irq) run_enable(irq, 1)
#define disable(irq) run_enable(irq, 0)
#define prioritize run_priority
#define group run_grouping
#define HANDLER(name) void name(void)
#define Semaphore Lock

#else
#define updating() ((void)0)
#if defined(POSIX)
#include <pthread.h>
#include <semaphore.h>
typedef pthread_mutex_t Lock;
typedef sem_t Semaphore;
typedef pthread_t Thread;
static pthread_cond_t condition;
#define TASK(name) void *name(void *argument)
#define END return 0
#define new_mutex(lock) pthread_mutex_init(&lock, 0)
#define new_semaphore(lock, tokens) sem_init(&lock, 0, tokens)
#define take(lock, patience) (patience == FOREVER ? (pthread_mutex_lock(&lock), 1) : !pthread_mutex_trylock(&lock))
#define give(lock) pthread_mutex_unlock(&lock)
#define take_token(lock, patience) (patience == FOREVER ? (sem_wait(&lock), 1) : !sem_trywait(&lock))
#define give_token(lock) sem_post(&lock)
#define wait_on(lock) pthread_cond_wait(&condition, &lock)
#define spawn(thread, function, argument, priority) pthread_create(thread, 0, function, argument)
#define join(thread) pthread_join(thread, 0)
#define delay() ((void)0)

#elif defined(FREERTOS)
#define configMAX_SYSCALL_INTERRUPT_PRIORITY 0x60
typedef struct QueueDefinition *Lock, *Semaphore, *Queue;
typedef void *Thread;
long xTaskCreate(void (*)(void *), const char *, unsigned, void *, unsigned long, Thread *);
void vTaskStartScheduler(void), vTaskDelay(unsigned), vTaskDelete(Thread), vTaskPrioritySet(Thread, unsigned long);
void vPortEnterCritical(void), vPortExitCritical(void), vTaskSuspendAll(void), xTaskResumeAll(void);
Queue xQueueCreateMutexStatic(int, void *), xQueueCreateCountingSemaphoreStatic(int, int, void *);
Queue xQueueGenericCreateStatic(unsigned long, unsigned long, void *, void *, int);
long xQueueSemaphoreTake(Lock, unsigned), xQueueReceive(Queue, void *, unsigned);
long xQueueGenericSend(Queue, const void *, unsigned, long), xQueueGenericSendFromISR(Queue, const void *, long *, long);
void *pvPortMalloc(unsigned);
#define new_int() pvPortMalloc(sizeof(int))
#define TICKS(patience) (patience == FOREVER ? 0xffffffffu : patience)
#define TASK(name) void name(void *argument)
#define END vTaskDelete(0)
#define new_mutex(lock) lock = xQueueCreateMutexStatic(1, 0)
#define new_semaphore(lock, tokens) lock = xQueueCreateCountingSemaphoreStatic(100, tokens, 0)
#define new_queue(queue) queue = xQueueGenericCreateStatic(4, sizeof(Message), 0, 0, 0)
#define take(lock, patience) xQueueSemaphoreTake(lock, TICKS(patience))
#define give(lock) xQueueGenericSend(lock, 0, 0, 0)
#define take_token take
#define give_token give
#define send(queue, message) xQueueGenericSend(queue, message, 0, 0)
#define send_in_handler(queue, message) xQueueGenericSendFromISR(queue, message, 0, 0)
#define receive(queue, message, patience) xQueueReceive(queue, message, TICKS(patience))
#define spawn(thread, function, argument, priority) xTaskCreate(function, "", 64, argument, priority, thread)
#define delay() vTaskDelay(1)
#define start vTaskStartScheduler
#define set_priority(priority) vTaskPrioritySet(0, priority)
#define enter vPortEnterCritical
#define leave vPortExitCritical
#define suspend_all vTaskSuspendAll
#define resume_all xTaskResumeAll
#endif

#if defined(AVR)
#define HANDLER(name) __attribute__((signal)) void name(void)
#define mask() __asm__ volatile("cli" ::: "memory")
#define unmask() __asm__ volatile("sei" ::: "memory")
#elif !defined(POSIX)
#define HANDLER(name) void name(void)
#define mask() __asm__ volatile("cpsid i" ::: "memory")
#define unmask() __asm__ volatile("cpsie i" ::: "memory")
#define set_level(level) __asm__ volatile("msr basepri, %0" ::"r"(level) : "memory")
#define raise_level(level) __asm__ volatile("msr basepri_max, %0" ::"r"(level) : "memory")
#define get_level() ({ int level; __asm__ volatile("mrs %0, basepri" : "=r"(level)); level; })
#define enable(irq) (((volatile unsigned *)0xe000e100)[(irq) / 32] = 1u << (irq) % 32)
#define disable(irq) (((volatile unsigned *)0xe000e180)[(irq) / 32] = 1u << (irq) % 32)
#define prioritize(irq, level) (((volatile unsigned char *)0xe000e400)[irq] = level)
#define group(bits) (*(volatile unsigned *)0xe000ed0c = 0x05fa0000u | (bits) << 8)
#endif
#endif

#endif
