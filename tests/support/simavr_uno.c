// Runs an Uno firmware under simavr with its UART on a pty.
// Prints the pty's name, then each SPI byte and pin change. SIGUSR1 resets the chip.
#include <fcntl.h>
#include <pty.h>
#include <signal.h>
#include <stdio.h>
#include <termios.h>
#include <unistd.h>

#include "avr_ioport.h"
#include "avr_spi.h"
#include "avr_uart.h"
#include "sim_avr.h"
#include "sim_elf.h"

#define SPCR 0x4C

static avr_t *avr;
static int master, ready, levels[8];
static volatile sig_atomic_t reset;

static void on_reset(int signal) { reset = 1; }
static void on_flow(avr_irq_t *irq, uint32_t value, void *on) { ready = on != NULL; }

static void on_uart(avr_irq_t *irq, uint32_t value, void *unused) {
  char byte = value;
  if (write(master, &byte, 1) != 1) perror("pty");
}

// simavr shows whole bytes and no clock, so the mode and bit order come from the control register.
static void on_spi(avr_irq_t *irq, uint32_t value, void *unused) {
  printf("spi %02X mode%d %s\n", value, avr->data[SPCR] >> 2 & 3, avr->data[SPCR] & 0x20 ? "lsb" : "msb");
  avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_SPI_GETIRQ(0), SPI_IRQ_INPUT), value ^ 0xFF);
}

static void on_pin(avr_irq_t *irq, uint32_t value, void *pin) {
  if (levels[(long)pin] != (value & 1)) printf("pin %ld %d\n", (long)pin, levels[(long)pin] = value & 1);
}

int main(int argc, char **argv) {
  elf_firmware_t firmware = {0};
  struct termios raw = {0};
  int client;
  char byte;
  cfmakeraw(&raw);
  if (argc != 2 || elf_read_firmware(argv[1], &firmware) || openpty(&master, &client, NULL, &raw, NULL)) return 1;
  fcntl(master, F_SETFL, O_NONBLOCK);
  avr = avr_make_mcu_by_name("atmega328p");
  avr_init(avr);
  firmware.frequency = 16000000;
  avr_load_firmware(avr, &firmware);

  uint32_t no_console = 0;
  avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_console);
  avr_irq_t *uart = avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), 0);
  avr_irq_register_notify(uart + UART_IRQ_OUTPUT, on_uart, NULL);
  avr_irq_register_notify(uart + UART_IRQ_OUT_XON, on_flow, avr);
  avr_irq_register_notify(uart + UART_IRQ_OUT_XOFF, on_flow, NULL);
  avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_SPI_GETIRQ(0), SPI_IRQ_OUTPUT), on_spi, NULL);
  for (long pin = 2; pin < 8; pin++)
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('D'), pin), on_pin, (void *)pin);

  signal(SIGUSR1, on_reset);
  alarm(120);
  setvbuf(stdout, NULL, _IOLBF, 0);
  printf("\npty %s\n", ttyname(client));
  for (unsigned long step = 0; avr_run(avr) != cpu_Crashed; step++) {
    if (step % 500) continue;
    if (reset) {
      reset = ready = 0;
      avr_reset(avr);
      puts("reset");
    }
    if (ready && read(master, &byte, 1) == 1) avr_raise_irq(uart + UART_IRQ_INPUT, (uint8_t)byte);
  }
  return 1;
}
