/* What this example uses of FreeRTOS, so that it can be analyzed without the kernel. A project includes the kernel's own
 * headers, whose macros expand to these calls. */
#include <stdint.h>

typedef struct QueueDefinition *QueueHandle_t, *SemaphoreHandle_t;

long xTaskCreate(void (*)(void *), const char *, uint16_t, void *, unsigned long, void **);
void vTaskStartScheduler(void), vTaskDelay(uint32_t);
QueueHandle_t xQueueGenericCreate(unsigned long, unsigned long, uint8_t), xQueueCreateMutex(uint8_t);
long xQueueGenericSend(QueueHandle_t, const void *, uint32_t, long), xQueueReceive(QueueHandle_t, void *, uint32_t);
long xQueueSemaphoreTake(QueueHandle_t, uint32_t);

#define portMAX_DELAY 0xffffffffu
#define xQueueCreate(length, size) xQueueGenericCreate(length, size, 0)
#define xQueueSend(queue, item, ticks) xQueueGenericSend(queue, item, ticks, 0)
#define xSemaphoreCreateMutex() xQueueCreateMutex(1)
#define xSemaphoreTake xQueueSemaphoreTake
#define xSemaphoreGive(mutex) xQueueGenericSend(mutex, 0, 0, 0)
