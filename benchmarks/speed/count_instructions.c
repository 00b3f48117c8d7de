// A QEMU plugin: at each getppid() on ARM, it prints how many instructions have run so far.
// Debian ships no header for plugins, so the few functions that it needs are declared here.
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

enum { GETPPID = 173, NO_REGISTERS = 0 };

size_t qemu_plugin_tb_n_insns(void *block);
void qemu_plugin_register_vcpu_tb_exec_cb(void *block, void *callback, int flags, void *data);
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t id, void *callback);
void qemu_plugin_register_vcpu_syscall_cb(uint64_t id, void *callback);

int qemu_plugin_version = INTERFACE_VERSION;
static uint64_t executed;

static void count(unsigned cpu, void *instructions) { executed += (uintptr_t)instructions; }

static void watch(uint64_t id, void *block) {
    void *instructions = (void *)qemu_plugin_tb_n_insns(block);
    qemu_plugin_register_vcpu_tb_exec_cb(block, count, NO_REGISTERS, instructions);
}

static void report(uint64_t id, unsigned cpu, int64_t system_call) {
    if (system_call == GETPPID) dprintf(1, "%llu\n", (unsigned long long)executed);
}

int qemu_plugin_install(uint64_t id) {
    qemu_plugin_register_vcpu_tb_trans_cb(id, watch);
    qemu_plugin_register_vcpu_syscall_cb(id, report);
    return 0;
}
