/* A dosing pump: one task reads the panel, one keeps the recipe, and one drives the motor. */
#include "rtos.h"

#define PANEL (*(volatile uint32_t *)0x40020010u)
#define MOTOR (*(volatile uint32_t *)0x40000434u)

typedef struct { uint8_t channel, seconds; } Order;

static QueueHandle_t orders;
static SemaphoreHandle_t recipe_lock, motor_lock;
static uint32_t seconds[4] = {10, 10, 10, 10}; /* under recipe_lock */

static void panel(void *unused) {
    for (;; vTaskDelay(20)) {
        uint32_t keys = PANEL;
        Order order = {keys & 7, keys >> 8 & 63};
        if (order.channel < 4 && order.seconds > 0) xQueueSend(orders, &order, 0);
    }
}

static void keeper(void *unused) {
    for (Order order; xQueueReceive(orders, &order, portMAX_DELAY);) {
        xSemaphoreTake(recipe_lock, portMAX_DELAY);
        seconds[order.channel] = order.seconds;
#ifndef STOP_UNDER_LOCK
        xSemaphoreGive(recipe_lock);
#endif
        xSemaphoreTake(motor_lock, portMAX_DELAY);
        MOTOR = 0;
        xSemaphoreGive(motor_lock);
#ifdef STOP_UNDER_LOCK
        xSemaphoreGive(recipe_lock);
#endif
    }
}

static void driver(void *unused) {
    for (unsigned channel = 0;; channel = (channel + 1) % 4) {
        xSemaphoreTake(motor_lock, portMAX_DELAY);
        xSemaphoreTake(recipe_lock, portMAX_DELAY);
        MOTOR = 6000 / seconds[channel];
        xSemaphoreGive(recipe_lock);
        xSemaphoreGive(motor_lock);
        vTaskDelay(100);
    }
}

int main(void) {
    orders = xQueueCreate(4, sizeof(Order));
    recipe_lock = xSemaphoreCreateMutex();
    motor_lock = xSemaphoreCreateMutex();
    if (!orders || !recipe_lock || !motor_lock) return 1;
    xTaskCreate(panel, "panel", 128, 0, 1, 0);
    xTaskCreate(keeper, "keeper", 128, 0, 2, 0);
    xTaskCreate(driver, "driver", 128, 0, 3, 0);
    vTaskStartScheduler();
}
