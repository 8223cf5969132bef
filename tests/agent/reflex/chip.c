/* A simulated ATmega328P for chip.py: simavr, with its serial port and its pins laid open. */
#include <simavr/avr_adc.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <stdlib.h>
#include <string.h>

enum { DDRB = 0x24, PORTB = 0x25, DDRD = 0x2A, PORTD = 0x2B, SPARE_FLASH = 0x7000 };

typedef struct {
    avr_t *avr;
    int pins;
    void (*sent)(int letter);
    void (*switched)(uint64_t cycle, int pins);
} chip_t;

static void never_wait(avr_t *avr, avr_cycle_count_t cycles) {}

static void pass_on(avr_irq_t *irq, uint32_t letter, void *chip) { ((chip_t *)chip)->sent(letter); }

static avr_irq_t *serial(chip_t *chip, int which) {
    return avr_io_getirq(chip->avr, AVR_IOCTL_UART_GETIRQ('0'), which);
}

chip_t *chip_new(uint8_t *program, int size, void *sent, void *switched) {
    chip_t *chip = calloc(1, sizeof *chip);
    avr_t *avr = chip->avr = avr_make_mcu_by_name("atmega328p");
    uint32_t no_flags = 0;
    avr_init(avr);
    avr->frequency = 16000000;
    avr->vcc = avr->avcc = avr->aref = 5000;
    avr->sleep = never_wait;
    avr_loadcode(avr, program, size, 0);
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_flags);
    chip->sent = sent;
    chip->switched = switched;
    avr_irq_register_notify(serial(chip, UART_IRQ_OUTPUT), pass_on, chip);
    return chip;
}

/* Returns the cycle reached, or 0 if the program crashed. Bit n of `pins` is the Arduino's pin n.
   A pin that the chip does not drive is low, as its pull-down makes it. */
uint64_t chip_run_to(chip_t *chip, uint64_t cycle) {
    avr_t *avr = chip->avr;
    while (avr->cycle < cycle) {
        /* A step that ends in sleep passes over all the time until the next interrupt. */
        uint64_t before = avr->cycle;
        int state = avr_run(avr);
        if (state == cpu_Done || state == cpu_Crashed) return 0;
        uint8_t *data = avr->data;
        int pins = (data[DDRD] & data[PORTD]) | (data[DDRB] & data[PORTB]) << 8;
        if (pins != chip->pins) chip->switched(before, chip->pins = pins);
    }
    return avr->cycle;
}

void chip_receive(chip_t *chip, int letter) { avr_raise_irq(serial(chip, UART_IRQ_INPUT), letter); }

void chip_set_input(chip_t *chip, int input, int millivolts) {
    avr_raise_irq(avr_io_getirq(chip->avr, AVR_IOCTL_ADC_GETIRQ, input), millivolts);
}

void chip_write(chip_t *chip, int address, uint8_t *content, int size) {
    memcpy(chip->avr->data + address, content, size);
}

void chip_reset(chip_t *chip) { avr_reset(chip->avr); }

/* Sends the program into a loop without end, with its interrupts on or off. */
void chip_hang(chip_t *chip, int with_interrupts) {
    uint8_t loop[] = {with_interrupts ? 0x78 : 0xF8, 0x94, 0x00, 0x00, 0xFE, 0xCF};
    memcpy(chip->avr->flash + SPARE_FLASH, loop, sizeof loop); /* sei or cli; nop; rjmp .-4 */
    chip->avr->pc = SPARE_FLASH;
    chip->avr->state = cpu_Running;
}
